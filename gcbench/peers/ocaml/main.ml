(* Runs one workload, and prints its measurements as JSON for the harness. *)

let peak_bytes () =
  let rec find status =
    try Scanf.sscanf (input_line status) "VmHWM: %d" (fun kb -> string_of_int (kb * 1024))
    with Scanf.Scan_failure _ -> find status
  in
  try find (open_in "/proc/self/status") with Sys_error _ | End_of_file -> "null"

(* The clock is not monotonic. *)
let nanos seconds = max 0 (int_of_float (seconds *. 1e9))

let print ({ Stopwatch.clock; times }, checksum) =
  Printf.printf {|{"checksum":%Lu,"peak_bytes":%s,"time_ns":%d,"setup_longest_ns":%d,"rounds_ns":[|}
    checksum (peak_bytes ()) (nanos clock.total) (nanos clock.setup_longest);
  Array.iteri (fun at time -> Printf.printf "%s%d" (if at = 0 then "" else ",") (nanos time)) times;
  print_endline "]}"

let () =
  let size = int_of_string in
  try
    print
      (match Sys.argv with
      | [| _; "steady"; depth; trees; rounds |] -> Steady.run (size depth) (size trees) (size rounds)
      | [| _; "splay"; entries; rounds |] -> Splay.run (size entries) (size rounds)
      | [| _; "cache"; entries; rounds |] -> Cache.run (size entries) (size rounds)
      | _ -> failwith "expected steady DEPTH TREES ROUNDS, or splay or cache ENTRIES ROUNDS")
  with Failure why ->
    prerr_endline ("error: " ^ why);
    exit 1
