import { isHash } from "../../bitcoin/hash.ts";
import { connect } from "../../node/connect.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { stdout } from "../../runtime/mod.ts";
import {
  followChain,
  type Stream,
  type WalkOptions,
  watchAddress,
  watchMempool,
  watchTips,
  watchTransaction,
} from "../../watch/mod.ts";
import { type Command, type FlagTable, type Invocation, UsageError } from "../command.ts";
import { print, printJson, warn } from "../output.ts";
import { addressLine, blockLine, mempoolLine, tipLine, transactionLine } from "./lines.ts";
import { ProgressBar } from "./progress.ts";
import { StateFile } from "./state.ts";

const OUTPUT = {
  json: { kind: "switch", help: "print one object an event" },
  count: { kind: "value", placeholder: "n", help: "exit after so many events" },
} satisfies FlagTable;
const POSITION = {
  from: {
    kind: "value",
    placeholder: "height|hash",
    help: "the last block already seen; -1 includes genesis (default: the tip)",
  },
  state: {
    kind: "value",
    placeholder: "file",
    help: "save the position in this file, and resume from it if it exists",
  },
} satisfies FlagTable;
const HOLD_BACK = {
  confirmations: {
    kind: "value",
    placeholder: "n",
    help: "hold events back until their block has so many",
  },
} satisfies FlagTable;

function countFlag({ flags }: Invocation, name: string): number | undefined {
  const text = flags[name];
  if (text === undefined || /^[1-9]\d{0,8}$/.test(`${text}`)) {
    return text === undefined ? text : Number(text);
  }
  throw new UsageError(`--${name} takes a whole number above 0`);
}

function fromFlag({ flags: { from } }: Invocation): string | number | undefined {
  if (from === undefined || isHash(from)) return from;
  if (/^(-1|\d{1,9})$/.test(`${from}`)) return Number(from);
  throw new UsageError("--from takes a height, -1, or a block hash of 64 hex digits");
}

interface Kind<Event> {
  /** Names the stream in its state file. */
  name: string;
  open(node: RpcClient, options: WalkOptions): Stream<Event>;
  line(event: Event): string;
  isLast?(event: Event): boolean;
}

async function watch<Event extends object>(
  invocation: Invocation,
  kind: Kind<Event>,
): Promise<void> {
  const { flags, connection, signal } = invocation;
  let left = countFlag(invocation, "count") ?? Infinity;
  const given = fromFlag(invocation);
  const state = flags.state === undefined ? undefined : new StateFile(`${flags.state}`, kind.name);
  const from = state?.load() ?? given;
  const bar = new ProgressBar();
  // Waiting for the disk after each block would slow catching up severalfold.
  let isAtTip = true;
  await using node = await connect({ ...connection, signal });
  const events = kind.open(node, {
    signal,
    from,
    onStatus(status): void {
      bar.clear();
      if (status.type === "reconnected") warn("reconnected");
      else if (status.attempt === 1) warn(`reconnecting: ${status.error.message}`);
    },
    onProgress(progress): void {
      state?.save(progress.cursor, isAtTip);
      isAtTip = progress.tipHeight - progress.height <= 100;
      bar.update(progress);
    },
  });
  try {
    for await (const event of events) {
      if (stdout.isTerminal()) bar.clear();
      if (flags.json) printJson(event);
      else print(kind.line(event));
      if ("cursor" in event) state?.save(event.cursor as string, isAtTip);
      if (--left === 0 || kind.isLast?.(event)) return;
    }
  } finally {
    bar.clear();
  }
}

export const commands: Command[] = [{
  name: "watch tips",
  summary: "Print the tip, and then each new one.",
  flags: OUTPUT,
  connects: true,
  examples: ["btc watch tips -regtest --json --count 1"],
  run: (invocation) => watch(invocation, { name: "tips", open: watchTips, line: tipLine }),
}, {
  name: "watch blocks",
  summary: "Print every block that joins or leaves the chain, once and in order.",
  flags: {
    ...OUTPUT,
    ...POSITION,
    ...HOLD_BACK,
    allowPruned: { kind: "switch", help: "start even at blocks that the node has pruned" },
  },
  connects: true,
  examples: ["btc watch blocks -regtest --from 0 --count 3 --state blocks.json"],
  run(invocation): Promise<void> {
    const own = {
      confirmations: countFlag(invocation, "confirmations"),
      allowPruned: !!invocation.flags.allowPruned,
    };
    return watch(invocation, {
      name: "blocks",
      open: (node, options) => followChain(node, { ...options, ...own }),
      line: blockLine,
    });
  },
}, {
  name: "watch tx",
  summary: "Print what becomes of a transaction. It needs no wallet and no index.",
  args: [{ name: "txid", help: "the transaction" }],
  flags: {
    ...OUTPUT,
    ...POSITION,
    confirmations: { kind: "value", placeholder: "n", help: "exit with 0 when it has so many" },
  },
  connects: true,
  examples: ['btc watch tx "$TXID" -regtest --from 0 --confirmations 1'],
  run(invocation): Promise<void> {
    const [txid, wanted] = [
      invocation.args[0].toLowerCase(),
      countFlag(invocation, "confirmations") ?? Infinity,
    ];
    if (!isHash(txid)) throw new UsageError("A txid is 64 hex digits");
    return watch(invocation, {
      name: `tx ${txid}`,
      open: (node, options) => watchTransaction(node, txid, options),
      line: transactionLine,
      isLast: ({ confirmations }) => confirmations >= wanted,
    });
  },
}, {
  name: "watch address",
  summary: "Print the coins that an address receives and spends. It needs no wallet and no index.",
  args: [{ name: "address", help: "an address, or a script in hex" }],
  flags: {
    ...OUTPUT,
    ...POSITION,
    ...HOLD_BACK,
    mempool: { kind: "switch", help: "also print what is not confirmed yet" },
  },
  connects: true,
  examples: ['btc watch address "$ADDRESS" -regtest --from 0 --count 1'],
  run(invocation): Promise<void> {
    const [address] = invocation.args;
    const own = {
      confirmations: countFlag(invocation, "confirmations"),
      mempool: !!invocation.flags.mempool,
    };
    return watch(invocation, {
      name: `address ${address}`,
      open: (node, options) => watchAddress(node, address, { ...options, ...own }),
      line: addressLine,
    });
  },
}, {
  name: "watch mempool",
  summary: "Print what is in the mempool, and then what enters and leaves it.",
  flags: {
    ...OUTPUT,
    existing: { kind: "negation", help: "leave out what is there at the start" },
  },
  connects: true,
  examples: ["btc watch mempool -regtest --count 1"],
  run: (invocation) =>
    watch(invocation, {
      name: "mempool",
      open: (node, options) =>
        watchMempool(node, { ...options, existing: invocation.flags.existing !== false }),
      line: mempoolLine,
    }),
}];
