// Does the everyday things that leave holes in weak tables, and writes a snapshot to the given path.
const { AsyncLocalStorage } = require("async_hooks");

globalThis.map = new WeakMap();
globalThis.keys = Array.from({ length: 64 }, (_, id) => ({ id }));
for (const key of keys) map.set(key, { owner: key });
for (const key of keys.splice(0, 20)) map.delete(key);
keys.length = 20;
map.set(keys[0], keys[0]);
map.set(keys[1], map);
map.set(map, {});
globalThis.set = new WeakSet([...keys, {}, {}, {}]);
globalThis.reference = new WeakRef(keys[2]);

async function main() {
    for (let round = 0; round < 20; round++) {
        const controller = new AbortController();
        const { signal } = controller;
        const sleep = require("timers/promises").setTimeout(round % 2 ? 1 : 1000, null, { signal });
        if (round % 2 == 0) controller.abort();
        await new AsyncLocalStorage().run({ round }, () => sleep.catch(() => {}));
    }
    require("v8").writeHeapSnapshot(process.argv[2]);
}
main();
