(* Times the rounds, to a microsecond. Recording one allocates nothing. *)

type clock = {
  start : float;
  mutable last : float;
  mutable setup_longest : float;
  mutable total : float;
}

type t = { clock : clock; times : float array }

let start rounds =
  let times = Array.make rounds infinity in
  let now = Unix.gettimeofday () in
  { clock = { start = now; last = now; setup_longest = 0.; total = 0. }; times }

let[@inline] lap clock =
  let now = Unix.gettimeofday () in
  let time = now -. clock.last in
  clock.last <- now;
  time

let set_up { clock; _ } count round =
  for number = 0 to count - 1 do
    round number;
    let time = lap clock in
    if time > clock.setup_longest then clock.setup_longest <- time
  done

let run { clock; times } round =
  for number = 0 to Array.length times - 1 do
    round number;
    times.(number) <- lap clock
  done

let stop { clock; _ } = clock.total <- Unix.gettimeofday () -. clock.start
