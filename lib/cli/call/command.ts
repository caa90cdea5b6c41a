// Describes `btc call` for help and completions. ../main.ts runs it without loading this file.

import { type Command, UsageError } from "../command.ts";
import { CORE_CALL_FLAGS, OWN_CALL_FLAGS } from "./line.ts";

export const commands: Command[] = [{
  name: "call",
  summary: "Call a method, with the flags, output and exit codes of bitcoin-cli.",
  args: [
    { name: "method", optional: true, help: "the method; `help` lists the node's" },
    { name: "args", optional: true, repeats: true, help: "its arguments" },
  ],
  flags: OWN_CALL_FLAGS,
  coreFlags: CORE_CALL_FLAGS,
  connects: true,
  examples: [
    "btc call -regtest getblockhash 0",
    "btc call -regtest -named getblockstats hash_or_height=0 stats='[\"txs\"]'",
    "btc call -regtest -getinfo",
    "printf 'getblockcount\\ngetblockhash 0\\n' | btc call -regtest --batch",
  ],
  run: () => Promise.reject(new UsageError("Only flags may stand before `call`")),
}];
