; A robot mower. Driving and mowing drain its battery, and it charges at its station.
(define (domain mower)
  (:requirements :typing :fluents :negative-preconditions)
  (:types lawn)
  (:predicates (on ?lawn - lawn) (path ?from ?to - lawn) (station ?lawn - lawn) (mown ?lawn - lawn))
  (:functions (battery) (area ?lawn - lawn) (clippings))

  (:action drive
    :parameters (?from ?to - lawn)
    :precondition (and (on ?from) (path ?from ?to) (>= (battery) 1))
    :effect (and (not (on ?from)) (on ?to) (decrease (battery) 1)))

  (:action mow
    :parameters (?lawn - lawn)
    :precondition (and (on ?lawn) (not (mown ?lawn)) (>= (battery) (area ?lawn)))
    :effect (and (mown ?lawn) (decrease (battery) (area ?lawn))
                 (increase (clippings) (area ?lawn))))

  (:action charge
    :parameters (?lawn - lawn)
    :precondition (and (on ?lawn) (station ?lawn) (<= (battery) 8))
    :effect (and (increase (battery) 4))))
