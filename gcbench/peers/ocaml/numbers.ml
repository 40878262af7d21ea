(* The random numbers of the Rust workloads, so that both make the same choices. *)

open Int64

let seed = 1L
let golden = 0x9e3779b97f4a7c15L
let[@inline] fold bits by = logxor bits (shift_right_logical bits by)
let[@inline] rotate bits by = logor (shift_left bits by) (shift_right_logical bits (64 - by))

(* A random-looking number below [bound], which follows from [serial]. *)
let scatter serial bound =
  let bits = mul (fold (add seed (of_int serial)) 32) golden in
  let bits = mul (fold bits 32) golden in
  to_int (shift_right_logical (mul (shift_right_logical bits 32) (of_int bound)) 32)

(* Four words, in bytes so that none is boxed. *)
let state = Bytes.create 32
let[@inline] get word = Bytes.get_int64_ne state (8 * word)
let[@inline] set word bits = Bytes.set_int64_ne state (8 * word) bits

(* SplitMix64 spreads the seed over them. *)
let () =
  for word = 0 to 3 do
    let bits = add seed (mul golden (of_int (word + 1))) in
    set word (fold (mul (fold (mul (fold bits 30) 0xbf58476d1ce4e5b9L) 27) 0x94d049bb133111ebL) 31)
  done

(* xoshiro256++, by Blackman and Vigna. *)
let[@inline] next () =
  let a = get 0 and b = get 1 in
  let c = logxor (get 2) a and d = logxor (get 3) b in
  let result = add (rotate (add a (get 3)) 23) a in
  set 0 (logxor a d);
  set 1 (logxor b c);
  set 2 (logxor c (shift_left b 17));
  set 3 (rotate d 45);
  result
