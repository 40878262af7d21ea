; Four workers take jobs from a channel: first to grow binary trees, then to join them two by two.
; So the final tree has cells in several heaps, and marking must cross between them.

(define workers 4)
(define trees 16)
(define depth 5)

(define (grow depth)
  (if (= depth 0) '() (cons (grow (- depth 1)) (grow (- depth 1)))))
(define (size tree)
  (if (null? tree) 0 (+ 1 (size (car tree)) (size (cdr tree)))))

(define jobs (make-channel))
(define results (make-channel))

; A job is a procedure, and #f means that there are no more.
(define (work)
  (let ((job (receive jobs)))
    (when job
      (send results (job))
      (work))))
(define threads (map (lambda (i) (spawn work)) (iota workers)))

(do ((i 0 (+ i 1))) ((= i trees))
  (send jobs (lambda () (grow depth))))
(do ((left trees (- left 1))) ((= left 1))
  (let* ((a (receive results)) (b (receive results)))
    (send jobs (lambda () (cons a b)))))
(define tree (receive results))

(for-each (lambda (thread) (send jobs #f)) threads)
(for-each join threads)

; The workers are gone, and their cells live on.
(gc)
(print workers "workers built a tree of" (size tree) "nodes")
