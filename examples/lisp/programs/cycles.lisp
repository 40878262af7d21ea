; Makes ten million pairs that point to themselves, and keeps none. Try it with --gc-stats.

(define count 10000000)

(do ((i 0 (+ i 1))) ((= i count))
  (let ((pair (cons i '())))
    (set-cdr! pair pair)))
(print "made" count "cycles")
