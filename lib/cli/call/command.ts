import { type Command, UsageError } from "../command.ts";
import { CALL_FLAGS } from "./line.ts";

const pick = (own: boolean): Record<string, string> =>
  Object.fromEntries(
    Object.entries(CALL_FLAGS).filter(([usage]) => usage.startsWith("--") === own),
  );

/** Describes `btc call` for help and completions. Its command line is read by ./line.ts. */
export const commands: Command[] = [{
  name: "call",
  summary: "Call a method, with the flags, output and exit codes of bitcoin-cli.",
  args: { "[method]": "the method; `help` lists the node's", "[args...]": "its arguments" },
  flags: pick(true),
  coreFlags: pick(false),
  connects: true,
  examples: [
    "btc call -regtest getblockhash 0",
    "btc call -regtest -named getblockstats hash_or_height=0 stats='[\"txs\"]'",
    "btc call -regtest -getinfo",
    "printf 'getblockcount\\ngetblockhash 0\\n' | btc call -regtest --batch",
  ],
  run: () => Promise.reject(new UsageError("Put the flags after `call`: btc call -regtest uptime")),
}];
