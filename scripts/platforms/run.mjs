// Runs a test program built for wasm32-unknown-unknown. The first test to fail traps.
import { readFileSync } from "node:fs";

const host = {
  print_error(text, length) {
    console.error(Buffer.from(program.memory.buffer, text >>> 0, length).toString());
  },
};
const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]), { host });
const program = instance.exports;

// Deep enough to show the name of the test.
Error.stackTraceLimit = 30;
program.report_panics();
process.exitCode = program.main(0, 0);
