; Lettered blocks and one hand.
(define (domain words)
  (:requirements :strips :typing :equality)
  (:types block)
  (:predicates (on ?upper ?lower - block) (ontable ?b - block) (clear ?b - block)
               (holding ?b - block) (handempty))

  (:action pick-up
    :parameters (?b - block)
    :precondition (and (handempty) (clear ?b) (ontable ?b))
    :effect (and (holding ?b) (not (handempty)) (not (clear ?b)) (not (ontable ?b))))

  (:action put-down
    :parameters (?b - block)
    :precondition (holding ?b)
    :effect (and (handempty) (clear ?b) (ontable ?b) (not (holding ?b))))

  (:action stack
    :parameters (?upper ?lower - block)
    :precondition (and (holding ?upper) (clear ?lower) (not (= ?upper ?lower)))
    :effect (and (handempty) (clear ?upper) (on ?upper ?lower)
                 (not (holding ?upper)) (not (clear ?lower))))

  (:action unstack
    :parameters (?upper ?lower - block)
    :precondition (and (handempty) (clear ?upper) (on ?upper ?lower) (not (= ?upper ?lower)))
    :effect (and (holding ?upper) (clear ?lower)
                 (not (handempty)) (not (clear ?upper)) (not (on ?upper ?lower)))))
