(define (problem chores)
  (:domain household)
  (:init)
  (:goal (and <HYPOTHESIS>)))
