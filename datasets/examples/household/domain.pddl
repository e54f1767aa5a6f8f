; Each chore can be done in two ways that share nothing, so plain landmarks see none of them.
(define (domain household)
  (:requirements :strips :typing :disjunctive-preconditions)
  (:types thing)
  (:constants broom vacuum kettle saucepan can hose - thing)
  (:predicates (has ?t - thing) (floor-clean) (water-hot) (tea-made) (plants-watered))

  (:action fetch
    :parameters (?t - thing)
    :effect (has ?t))

  (:action clean-floor
    :parameters ()
    :precondition (or (has broom) (has vacuum))
    :effect (floor-clean))

  (:action heat-water
    :parameters ()
    :precondition (or (has kettle) (has saucepan))
    :effect (water-hot))

  (:action make-tea
    :parameters ()
    :precondition (water-hot)
    :effect (tea-made))

  (:action water-plants
    :parameters ()
    :precondition (or (has can) (has hose))
    :effect (plants-watered)))
