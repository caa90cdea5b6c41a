import { encodeHex } from "../common/hex.ts";
import { isRecord, parseExact, tryParse } from "../common/json.ts";
import { printable } from "../common/text.ts";
import type { ChainNotifications } from "../ipc/chain/notifications.ts";
import { BlockTemplate } from "../ipc/mining/template.ts";
import type { IpcClient } from "../node/connect_ipc.ts";
import { type Command, type FlagTable, type Invocation, UsageError } from "./command.ts";
import { openIpcConnection } from "./ipc_connection.ts";
import { type IpcArguments, toArguments } from "./ipc_methods.ts";
import { print, printJson } from "./output.ts";

const EVENTS: (keyof ChainNotifications)[] = [
  "transactionAddedToMempool",
  "transactionRemovedFromMempool",
  "blockConnected",
  "blockDisconnected",
  "updatedBlockTip",
  "chainStateFlushed",
];

function open({ connection, flags, signal }: Invocation): Promise<IpcClient> {
  return openIpcConnection(connection, signal, { messages: flags.trace ? "values" : undefined });
}

async function runInfo(invocation: Invocation): Promise<void> {
  await using ipc = await open(invocation);
  const { mining, features, path } = ipc;
  const options = { signal: invocation.signal };
  const tip = await mining.getTip(options);
  const isTestChain = await mining.isTestChain(options);
  const isInitialBlockDownload = await mining.isInitialBlockDownload(options);
  if (invocation.flags.json) {
    return printJson({ path, features, tip, isTestChain, isInitialBlockDownload });
  }
  const having = (wanted: boolean): string =>
    Object.entries(features).filter(([, has]) => has === wanted).map(([name]) => name).join(", ");
  print(`socket   ${printable(path)}`);
  print(`layout   ${features.layout}`);
  print(`has      ${having(true)}`);
  print(`lacks    ${having(false) || "nothing"}`);
  print(
    `network  ${isTestChain ? "a test network" : "mainnet"}${
      isInitialBlockDownload ? ", catching up" : ""
    }`,
  );
  print(`tip      ${tip.height} ${tip.hash}`);
}

/** A result as JSON can hold it: bytes are hex, and a template is what a miner needs of it. */
async function toPlain(value: unknown): Promise<unknown> {
  if (value instanceof BlockTemplate) {
    return await toPlain({
      header: await value.getBlockHeader(),
      coinbase: await value.getCoinbaseTx(),
      merklePath: await value.getCoinbaseMerklePath(),
      fees: await value.getTxFees(),
    });
  }
  if (value instanceof Uint8Array) return encodeHex(value);
  if (Array.isArray(value)) return await Promise.all(value.map(toPlain));
  if (!isRecord(value)) return value;
  const members = Object.entries(value).map(async ([key, member]) => [key, await toPlain(member)]);
  return Object.fromEntries(await Promise.all(members));
}

async function printNotifications(ipc: IpcClient, signal: AbortSignal): Promise<void> {
  const handler = Object.fromEntries(EVENTS.map((event) => [
    event,
    async (...args: unknown[]) => printJson({ event, args: await toPlain(args) }),
  ]));
  await (await ipc.chain.handleNotifications(handler, { signal })).closed;
  signal.throwIfAborted();
}

async function callMethod(
  ipc: IpcClient,
  method: string,
  { positional, options }: IpcArguments,
  signal: AbortSignal,
): Promise<void> {
  if (method === "Chain.handleNotifications") return await printNotifications(ipc, signal);
  if (method === "Rpc.call") {
    return print(printable(await ipc.rpc.callText(...positional as [string, object], { signal })));
  }
  const [owner, name] = method.split(".");
  const { timeout: _, ...making } = options;
  using template = owner === "BlockTemplate"
    ? await ipc.mining.createNewBlock({ ...making, signal })
    : undefined;
  const target = template ?? ipc[owner.toLowerCase() as "mining" | "chain" | "echo"];
  const result = await Reflect.get(target, name).call(target, ...positional, {
    ...options,
    signal,
  });
  for await (const each of result?.[Symbol.asyncIterator] ? result : [result]) {
    printJson(await toPlain(each));
  }
}

async function runCall(invocation: Invocation): Promise<void> {
  const [method, text = "{}"] = invocation.args;
  if (tryParse(text) === undefined) {
    throw new UsageError(`The parameters must be JSON, as in '{"height":1}'`);
  }
  const given = toArguments(method, parseExact(text));
  await using ipc = await open(invocation);
  await callMethod(ipc, method, given, invocation.signal);
}

const TRACE = {
  trace: { kind: "switch", help: "print each message of the socket on standard error" },
} satisfies FlagTable;

export const commands: Command[] = [{
  name: "ipc info",
  summary: "Say what a node's IPC socket offers.",
  flags: { json: { kind: "switch", help: "print one object" }, ...TRACE },
  connects: true,
  examples: ["btc ipc info -regtest", "btc ipc info -regtest --ipc node.sock --json"],
  run: runInfo,
}, {
  name: "ipc call",
  summary: "Call a method of the typed IPC client. Bytes are hex, and a stream prints a line each.",
  args: [
    {
      name: "Interface.method",
      help: "of Mining, BlockTemplate (on a new template), Chain, Echo or Rpc",
    },
    {
      name: "json",
      optional: true,
      help: "the parameters and options by name, or the parameters in an array",
    },
  ],
  flags: TRACE,
  connects: true,
  examples: [
    "btc ipc call Mining.getTip -regtest",
    `btc ipc call Mining.createNewBlock '{"useMempool":false}' -regtest --trace`,
  ],
  run: runCall,
}];
