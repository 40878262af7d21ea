(* steady and churn: a large live tree beside a stream of short-lived ones. *)

type tree = Empty | Node of { mutable left : tree; mutable right : tree }

let small_depth = 5
let planted_depth = 8
let size depth = (2 lsl depth) - 1

let rec grow depth =
  if depth = 0 then Node { left = Empty; right = Empty }
  else
    let left = grow (depth - 1) in
    Node { left; right = grow (depth - 1) }

let rec count = function Empty -> 0 | Node { left; right } -> 1 + count left + count right

(* Grows subtree [number] from the left, [turns] levels down, and any node missing on the way. *)
let rec plant tree turns number depth =
  match tree with
  | Empty when turns = 0 -> grow depth
  | Empty -> plant (grow 0) turns number depth
  | Node node ->
      let below child = plant child (turns - 1) number depth in
      if (number lsr (turns - 1)) land 1 = 0 then node.left <- below node.left
      else node.right <- below node.right;
      tree

(* Each bit of [path], from the lowest, is one turn on the way down. *)
let rec graft tree turns path =
  match tree with
  | Empty -> failwith "the tree is not whole"
  | Node node when turns > 1 ->
      graft (if path land 1 = 0 then node.left else node.right) (turns - 1) (path lsr 1)
  | Node node when path land 1 = 0 -> node.left <- grow small_depth
  | Node node -> node.right <- grow small_depth

let run depth trees rounds =
  let watch = Stopwatch.start rounds in
  let live = ref Empty and short_lived = ref 0 in
  let turns = max 0 (depth - planted_depth) in
  Stopwatch.set_up watch (1 lsl turns) (fun number ->
      live := plant !live turns number (depth - turns));
  Stopwatch.run watch (fun _ ->
      for _ = 1 to trees do
        short_lived := !short_lived + count (grow small_depth)
      done;
      graft !live (depth - small_depth) (Int64.to_int (Numbers.next ())));
  let live_nodes = count !live in
  Stopwatch.stop watch;
  if live_nodes <> size depth || !short_lived <> rounds * trees * size small_depth then
    failwith "a tree lost nodes";
  (watch, Int64.of_int (live_nodes + !short_lived))
