(* A splay tree whose entries keep being replaced. *)

type payload = Fork of payload * payload | Leaf of int array * bytes
type tree = Empty | Node of { key : int; payload : payload; mutable left : tree; mutable right : tree }

let changes_per_round = 80
let payload_depth = 5

(* The top 63 bits, in the same order, which need no box. The leaves' text has all 64. *)
let key_of bits = Int64.to_int (Int64.shift_right_logical bits 1) + min_int

let text_for bits =
  let text = Bytes.make 48 '\000' and words = Printf.sprintf "the leaf of key %Lu" bits in
  Bytes.blit_string words 0 text 0 (String.length words);
  text

(* An array that is not constant is allocated inline, and a constant one by a call to C. *)
let rec payload depth text =
  if depth = 0 then Leaf ([| depth; 1; 2; 3; 4; 5; 6; 7; 8; 9 |], Bytes.copy text)
  else Fork (payload (depth - 1) text, payload (depth - 1) text)

let left = function Node node -> node.left | Empty -> Empty
let right = function Node node -> node.right | Empty -> Empty
let set_left tree child = match tree with Node node -> node.left <- child | Empty -> ()
let set_right tree child = match tree with Node node -> node.right <- child | Empty -> ()
let no_payload = Leaf ([||], Bytes.empty)

(* Top-down. What is passed on each side hangs on [smaller] or [greater], at first on [header]. *)
let splay root key =
  let header = Node { key; payload = no_payload; left = Empty; right = Empty } in
  let finish tree smaller greater =
    set_right smaller (left tree);
    set_left greater (right tree);
    set_left tree (right header);
    set_right tree (left header);
    tree
  in
  let rec descend tree smaller greater =
    match tree with
    | Node node when key < node.key -> (
        match node.left with
        | Node child as top when key < child.key ->
            node.left <- child.right;
            child.right <- tree;
            go_left top smaller greater
        | _ -> go_left tree smaller greater)
    | Node node when key > node.key -> (
        match node.right with
        | Node child as top when key > child.key ->
            node.right <- child.left;
            child.left <- tree;
            go_right top smaller greater
        | _ -> go_right tree smaller greater)
    | _ -> finish tree smaller greater
  and go_left tree smaller greater =
    match left tree with
    | Empty -> finish tree smaller greater
    | next ->
        set_left greater tree;
        descend next smaller tree
  and go_right tree smaller greater =
    match right tree with
    | Empty -> finish tree smaller greater
    | next ->
        set_right smaller tree;
        descend next tree greater
  in
  descend root header header

(* Returns the new entry, which is the root. *)
let rec insert root =
  let bits = Numbers.next () in
  let key = key_of bits in
  let entry left right = Node { key; payload = payload payload_depth (text_for bits); left; right } in
  match splay root key with
  | Empty -> entry Empty Empty
  | Node node as root when key < node.key ->
      let smaller = node.left in
      node.left <- Empty;
      entry smaller root
  | Node node as root when key > node.key ->
      let greater = node.right in
      node.right <- Empty;
      entry root greater
  | root -> insert root

(* Removes the entry just before [root], or [root] itself if it is the first. *)
let remove_previous root =
  match root with
  | Empty -> Empty
  | Node { left = Empty; right; _ } -> right
  | Node node ->
      node.left <- left (splay node.left node.key);
      root

let rec bits_in = function
  | Fork (first, _) -> bits_in first
  | Leaf (_, text) -> Scanf.sscanf (Bytes.to_string text) "the leaf of key %Lu" Fun.id

let rec is_intact text depth = function
  | Fork (a, b) -> is_intact text (depth - 1) a && is_intact text (depth - 1) b
  | leaf -> depth = 0 && leaf = payload 0 text

(* The keys from left to right, before [later]. *)
let rec keys tree later =
  match tree with
  | Empty -> later
  | Node { key; payload; left; right } ->
      let bits = bits_in payload in
      if key_of bits <> key || not (is_intact (text_for bits) payload_depth payload) then
        failwith "an entry is not intact";
      keys left (bits :: keys right later)

let run entries rounds =
  let watch = Stopwatch.start rounds and root = ref Empty in
  let change count after =
    let tree = ref !root in
    for _ = 1 to count do
      tree := after (insert !tree)
    done;
    root := !tree
  in
  Stopwatch.set_up watch
    ((entries + changes_per_round - 1) / changes_per_round)
    (fun round -> change (min changes_per_round (entries - (round * changes_per_round))) Fun.id);
  Stopwatch.run watch (fun _ -> change changes_per_round remove_previous);
  Stopwatch.stop watch;
  let keys = keys !root [] in
  if List.length keys <> entries || keys <> List.sort_uniq Int64.unsigned_compare keys then
    failwith "the keys are missing or out of order";
  (watch, List.fold_left Int64.add 0L keys)
