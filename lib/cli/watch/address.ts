// `btc watch address`.

import type { WatchedDescriptor } from "../../watch/mod.ts";
import { defineCommand, type FlagTable, type FlagValues, UsageError } from "../command.ts";
import { AddressTargets } from "./address_targets.ts";
import { HOLD_BACK_FLAGS, OUTPUT_FLAGS, parseCount, POSITION_FLAGS } from "./flags.ts";
import { addressLine, ownedAddressLine } from "./lines.ts";
import { runWatch } from "./run.ts";

/** What a state file calls a stream of several addresses. The list may change from run to run. */
const LIST_STREAM = "address (a list)";

const TARGET_FLAGS = {
  file: {
    kind: "list",
    placeholder: "file",
    help: "watch the addresses in a text or CSV file of at most 256 MiB; may be repeated",
  },
  column: {
    kind: "value",
    placeholder: "heading|n",
    help: "the column of --file that has the addresses (default: the only one with any)",
  },
  descriptor: {
    kind: "list",
    placeholder: "descriptor",
    help: "watch an output descriptor with public keys; may be repeated",
  },
  gap: {
    kind: "value",
    placeholder: "n",
    help: "watch so many indexes of a descriptor beyond the last used one (default: 1000)",
  },
  nextIndex: {
    kind: "value",
    placeholder: "n",
    help: "count the indexes of a descriptor below this one as used (default: 0)",
  },
} satisfies FlagTable;

type TargetFlags = FlagValues<typeof TARGET_FLAGS>;

/** Refuses a command line that has nothing to watch, or a flag that would have no effect. */
function checkTargetFlags(words: string[], flags: TargetFlags): void {
  const { file, column, descriptor, gap, nextIndex } = flags;
  if (words.length + file.length + descriptor.length === 0) {
    throw new UsageError("Give an address, --file or --descriptor");
  }
  if (file.includes("")) throw new UsageError("--file takes the path of a file");
  if (file.length === 0 && column !== undefined) throw new UsageError("--column needs --file");
  if (descriptor.length > 0) return;
  if (gap !== undefined) throw new UsageError("--gap needs --descriptor");
  if (nextIndex !== undefined) throw new UsageError("--next-index needs --descriptor");
}

function descriptorsOf(flags: TargetFlags): WatchedDescriptor[] {
  const gap = parseCount("gap", flags.gap);
  const nextIndex = flags.nextIndex === "0" ? 0 : parseCount("next-index", flags.nextIndex);
  return flags.descriptor.map((desc) => ({ desc, gap, next_index: nextIndex }));
}

export const addressCommand = defineCommand({
  name: "watch address",
  summary: "Print the coins that addresses receive and spend. It needs no wallet and no index.",
  args: [{
    name: "address",
    help: "an address, or a script in hex",
    optional: true,
    repeats: true,
  }],
  flags: {
    ...TARGET_FLAGS,
    ...OUTPUT_FLAGS,
    ...POSITION_FLAGS,
    ...HOLD_BACK_FLAGS,
    settle: {
      kind: "value",
      placeholder: "n",
      help: "also print a coin as settled when it has so many confirmations",
    },
    mempool: { kind: "switch", help: "also print what is not confirmed yet" },
  },
  connects: true,
  examples: [
    'btc watch address "$ADDRESS" -regtest --from 0 --count 1',
    'btc watch address --descriptor "addr($ADDRESS)" -regtest --from 0 --count 1 --json',
    'echo "$ADDRESS" > list.txt && btc watch address --file list.txt -regtest --from 0 --settle 1 --count 2 --state list.json',
  ],
  run(invocation): Promise<void> {
    const { args: words, flags } = invocation;
    checkTargetFlags(words, flags);
    const { mempool } = flags;
    const confirmations = parseCount("confirmations", flags.confirmations);
    const settle = parseCount("settle", flags.settle);
    const descriptors = descriptorsOf(flags);
    const targets = new AddressTargets(words, descriptors);
    for (const path of flags.file) targets.addFile(path, flags.column);

    const isOne = words.length === 1 && flags.file.length === 0 && descriptors.length === 0;
    return runWatch(invocation, {
      name: isOne ? `address ${words[0]}` : LIST_STREAM,
      continues: (stream) => !isOne && targets.has(/^address (\w+)$/.exec(stream)?.[1]),
      open: (node, options) => targets.watch(node, { ...options, confirmations, settle, mempool }),
      format: isOne ? addressLine : ownedAddressLine,
    });
  },
});
