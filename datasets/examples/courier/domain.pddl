; An office robot with a tray. What is on the tray is handed over wherever it is wanted.
(define (domain courier)
  (:requirements :adl :durative-actions :fluents)
  (:types room item)
  (:predicates (robot-in ?r - room) (corridor ?from ?to - room) (charger-in ?r - room)
               (stored ?i - item ?r - room) (on-tray ?i - item)
               (wanted ?i - item ?r - room) (delivered ?i - item) (docked))
  (:functions (metres ?from ?to - room) (speed))

  (:durative-action drive
    :parameters (?from ?to - room)
    :duration (= ?duration (/ (metres ?from ?to) (speed)))
    :condition (and (at start (robot-in ?from)) (over all (corridor ?from ?to))
                    (over all (not (docked))))
    :effect (and (at start (not (robot-in ?from))) (at end (robot-in ?to))))

  (:durative-action load
    :parameters (?i - item ?r - room)
    :duration (= ?duration 5)
    :condition (and (over all (robot-in ?r)) (at start (stored ?i ?r)))
    :effect (and (at start (not (stored ?i ?r))) (at end (on-tray ?i))))

  (:durative-action hand-over
    :parameters (?r - room)
    :duration (= ?duration 10)
    :condition (and (over all (robot-in ?r))
                    (at start (exists (?i - item) (and (on-tray ?i) (wanted ?i ?r)))))
    :effect (at end (forall (?i - item)
                      (when (and (on-tray ?i) (wanted ?i ?r))
                        (and (delivered ?i) (not (on-tray ?i)))))))

  (:durative-action dock
    :parameters (?r - room)
    :duration (= ?duration 15)
    :condition (and (over all (robot-in ?r)) (over all (charger-in ?r))
                    (at start (forall (?i - item) (not (on-tray ?i)))))
    :effect (at end (docked))))
