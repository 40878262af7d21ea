(* A big cache whose entries keep being replaced. An entry is a string, which needs no destructor. *)

let shard_slots = 256
let changes_per_round = 50

let text_for serial =
  let text = Bytes.make 48 '.' in
  for digit = 0 to 7 do
    Bytes.set_uint8 text digit (Char.code 'a' + ((serial lsr (4 * digit)) land 15))
  done;
  Bytes.unsafe_to_string text

let run entries rounds =
  let slot serial = if serial < entries then serial else Numbers.scatter serial entries in
  let shards = Array.make ((entries + shard_slots - 1) / shard_slots) [||] in
  let store first last =
    for serial = first to last do
      let slot = slot serial in
      shards.(slot / shard_slots).(slot mod shard_slots) <- text_for serial
    done
  in
  let watch = Stopwatch.start rounds in
  Stopwatch.set_up watch (Array.length shards) (fun shard ->
      shards.(shard) <- Array.make shard_slots "";
      store (shard * shard_slots) (min entries ((shard + 1) * shard_slots) - 1));
  let first_of round = entries + (round * changes_per_round) in
  Stopwatch.run watch (fun round -> store (first_of round) (first_of (round + 1) - 1));
  Stopwatch.stop watch;

  let is_checked = Bytes.make entries 'n' and checksum = ref 0 in
  for serial = first_of rounds - 1 downto 0 do
    let slot = slot serial in
    if Bytes.get is_checked slot = 'n' then begin
      Bytes.set is_checked slot 'y';
      if shards.(slot / shard_slots).(slot mod shard_slots) <> text_for serial then
        failwith "an entry was lost";
      checksum := !checksum + serial
    end
  done;
  (watch, Int64.of_int !checksum)
