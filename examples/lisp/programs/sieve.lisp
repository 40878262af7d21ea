; A prime sieve as a pipeline: one thread for each prime, which drops that prime's multiples.

(define (sift prime in out)
  (let ((n (receive in)))
    (unless (and n (= (remainder n prime) 0)) (send out n))
    (when n (sift prime in out))))

(define (primes in)
  (let ((prime (receive in)) (out (make-channel)))
    (cond (prime (spawn sift prime in out)
                 (cons prime (primes out)))
          (else '()))))

(define numbers (make-channel))
(do ((n 2 (+ n 1))) ((= n 50) (send numbers #f))
  (send numbers n))
(print (primes numbers))
