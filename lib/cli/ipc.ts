// `btc ipc info` and `btc ipc call`.

import { encodeHex } from "../common/hex.ts";
import { isRecord, parseExact, tryParse } from "../common/json.ts";
import { printable } from "../common/text.ts";
import type { ChainNotifications } from "../ipc/chain/notifications.ts";
import { BlockTemplate } from "../ipc/mining/template.ts";
import type { IpcClient } from "../node/connect_ipc.ts";
import {
  type Command,
  defineCommand,
  type FlagTable,
  type Invocation,
  UsageError,
} from "./command.ts";
import { type MessageTrace, openIpcConnection } from "./ipc_connection.ts";
import { type IpcArguments, toArguments } from "./ipc_methods.ts";
import { print, printJson, roomForOutput } from "./output.ts";

const TRACE_FLAGS = {
  traceValues: {
    kind: "switch",
    help: "like --trace, which here also names each message of the socket, but with its values",
  },
} satisfies FlagTable;

const INFO_FLAGS = {
  json: { kind: "switch", help: "print one object" },
  ...TRACE_FLAGS,
} satisfies FlagTable;

const NOTIFICATIONS: (keyof ChainNotifications)[] = [
  "transactionAddedToMempool",
  "transactionRemovedFromMempool",
  "blockConnected",
  "blockDisconnected",
  "updatedBlockTip",
  "chainStateFlushed",
];

function open({ connection, flags, signal }: Invocation<typeof TRACE_FLAGS>): Promise<IpcClient> {
  const trace = connection.trace || flags.traceValues;
  const messageTrace: MessageTrace = {};
  if (trace) messageTrace.messages = flags.traceValues ? "values" : "names";
  return openIpcConnection({ ...connection, trace }, signal, messageTrace);
}

/** Makes a call of an IPC interface pass the interceptors, so that `--trace` gives it a line. */
function traced<Result>(
  ipc: IpcClient,
  method: string,
  call: () => Promise<Result>,
): Promise<Result> {
  return ipc.rpc.callWith(method, [], call);
}

function featureNames({ features }: IpcClient, isOffered: boolean): string {
  const entries = Object.entries(features).filter(([, value]) => value === isOffered);
  return entries.map(([name]) => name).join(", ");
}

async function runInfo(invocation: Invocation<typeof INFO_FLAGS>): Promise<void> {
  await using ipc = await open(invocation);
  const { mining, features, path } = ipc;
  const options = { signal: invocation.signal };
  const tip = await traced(ipc, "Mining.getTip", () => mining.getTip(options));
  const isTestChain = await traced(ipc, "Mining.isTestChain", () => mining.isTestChain(options));
  const isInitialBlockDownload = await traced(ipc, "Mining.isInitialBlockDownload", () => {
    return mining.isInitialBlockDownload(options);
  });
  if (invocation.flags.json) {
    return printJson({ path, features, tip, isTestChain, isInitialBlockDownload });
  }
  const network = isTestChain ? "a test network" : "mainnet";
  print(`socket   ${printable(path)}`);
  print(`layout   ${features.layout}`);
  print(`has      ${featureNames(ipc, true)}`);
  print(`lacks    ${featureNames(ipc, false) || "nothing"}`);
  print(`network  ${network}${isInitialBlockDownload ? ", catching up" : ""}`);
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
  const plain: Record<string, unknown> = {};
  for (const [key, member] of Object.entries(value)) plain[key] = await toPlain(member);
  return plain;
}

function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof value === "object" && value !== null && Symbol.asyncIterator in value;
}

/** Calls a method by its name and prints the result. A stream prints a line for each value. */
async function callAndPrint(target: object, name: string, args: unknown[]): Promise<void> {
  const result: unknown = await Reflect.apply(Reflect.get(target, name), target, args);
  const values = isAsyncIterable(result) ? result : [result];
  for await (const value of values) {
    printJson(await toPlain(value));
    await roomForOutput();
  }
}

/** Prints each notification, until the signal aborts or the node goes away. */
async function printNotifications(ipc: IpcClient, signal: AbortSignal): Promise<void> {
  const printerOf = (event: string) => async (...args: unknown[]): Promise<void> => {
    printJson({ event, args: await toPlain(args) });
    await roomForOutput();
  };
  const handler = Object.fromEntries(NOTIFICATIONS.map((event) => [event, printerOf(event)]));
  const subscription = await ipc.chain.handleNotifications(handler, { signal });
  await subscription.closed;
  signal.throwIfAborted();
}

/** Calls a method of Mining, BlockTemplate, Chain or Echo. */
async function callInterface(
  ipc: IpcClient,
  method: string,
  { positional, options }: IpcArguments,
  signal: AbortSignal,
): Promise<void> {
  if (method === "Chain.handleNotifications") return await printNotifications(ipc, signal);
  const [interfaceName, name] = method.split(".");
  const args = [...positional, { ...options, signal }];
  if (interfaceName === "BlockTemplate") {
    // A timeout is meant for the template's method, and not for making the template.
    using template = await ipc.mining.createNewBlock({ ...options, timeout: undefined, signal });
    return await callAndPrint(template, name, args);
  }
  const targets: Record<string, object> = { Mining: ipc.mining, Chain: ipc.chain, Echo: ipc.echo };
  await callAndPrint(targets[interfaceName], name, args);
}

async function runCall(invocation: Invocation<typeof TRACE_FLAGS>): Promise<void> {
  const [method, json = "{}"] = invocation.args;
  if (tryParse(json) === undefined) {
    throw new UsageError(`The parameters must be JSON, as in '{"height":1}'`);
  }
  const given = toArguments(method, parseExact(json));
  await using ipc = await open(invocation);
  const { signal } = invocation;
  if (method === "Rpc.call") {
    const [rpcMethod, params] = given.positional as [string, object | undefined];
    print(printable(await ipc.rpc.callText(rpcMethod, params, { signal })));
  } else {
    await traced(ipc, method, () => callInterface(ipc, method, given, signal));
  }
}

export const commands: Command[] = [
  defineCommand({
    name: "ipc info",
    summary: "Say what a node's IPC socket offers.",
    flags: INFO_FLAGS,
    connects: true,
    examples: ["btc ipc info -regtest", "btc ipc info -regtest --ipc node.sock --json"],
    run: runInfo,
  }),
  defineCommand({
    name: "ipc call",
    summary:
      "Call a method of the typed IPC client. Bytes are hex, and a stream prints a line each.",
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
    flags: TRACE_FLAGS,
    connects: true,
    examples: [
      "btc ipc call Mining.getTip -regtest",
      `btc ipc call Mining.createNewBlock '{"useMempool":false}' -regtest --trace`,
    ],
    run: runCall,
  }),
];
