; A tour of the language.

(define (make-counter)
  (let ((count 0))
    (lambda () (set! count (+ count 1)) count)))
(define tick (make-counter))
(tick)
(print "closures:" (tick))

(define (sum-to n)
  (let loop ((i 1) (total 0))
    (if (> i n) total (loop (+ i 1) (+ total i)))))
(print "tail calls:" (sum-to 1000))

(define (quicksort items)
  (if (null? items)
      '()
      (let* ((pivot (car items))
             (below? (lambda (x) (< x pivot))))
        (append (quicksort (filter below? (cdr items)))
                (list pivot)
                (quicksort (filter (lambda (x) (not (below? x))) (cdr items)))))))
(print "lists:" (quicksort '(3 1 4 1 5 9 2 6)))

(define (derive term)
  (cond ((number? term) 0)
        ((symbol? term) (if (eq? term 'x) 1 0))
        (else (let ((a (cadr term)) (b (caddr term)))
                (case (car term)
                  ((+) (list '+ (derive a) (derive b)))
                  ((*) (list '+ (list '* (derive a) b) (list '* a (derive b))))
                  (else (error "unknown operator" (car term))))))))
(print "symbols:" (derive '(* x (+ x 3))))

(print "strings:" (string-append "1/4 is " (number->string (/ 1 4))))

(define ring (list 1 2 3))
(set-cdr! (cddr ring) ring)
(print "cycles:" ring)

(print "threads:" (join (spawn sum-to 100)))
