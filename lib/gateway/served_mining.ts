// The gateway's own Init and Mining, in the layout of Core 32 whatever the node's is. Each call is
// made anew through our own client, which keeps the rules by which a node stays alive.

import { formatHash, HASH_BYTES, parseHash } from "../bitcoin/hash.ts";
import type { BlockRef } from "../bitcoin/references.ts";
import { clientOf } from "../capnp/rpc/client.ts";
import type { CallContext } from "../capnp/rpc/server.ts";
import { ConfigError } from "../common/errors.ts";
import { Echo } from "../generated/ipc/echo.ts";
import type { InitServer } from "../generated/ipc/init.ts";
import * as wire from "../generated/ipc/mining.ts";
import type { ThreadMapServer } from "../generated/ipc/proxy.ts";
import type { Mining } from "../ipc/mining/mining.ts";
import { SLICE_MS } from "../ipc/session/waits.ts";
import { sleep } from "../common/async.ts";
import { Interrupter, type MiningCall, type MiningCalls } from "./mining_call.ts";
import { offerTemplate, timeoutOf, writeVerdict } from "./served_template.ts";

/** With the largest transactions that a mempool takes, the node's reply still fits one message. */
const MAX_TRANSACTIONS_AT_ONCE = 128;
const MAX_TRANSACTION_BYTES = 32 * 2 ** 20;

function readHash(bytes: Uint8Array): string {
  if (bytes.length === HASH_BYTES) return formatHash(bytes);
  throw new ConfigError(`A hash has ${HASH_BYTES} bytes, and not ${bytes.length}`);
}

function writeTip({ hash, height }: BlockRef): wire.BlockRefInit {
  return { hash: parseHash(hash), height };
}

function serveMining(calls: MiningCalls): wire.MiningServer {
  const node = calls.shared.mining;
  const interrupter = new Interrupter();

  /** Answers a call that does not wait, with the Mining of the node that runs now. */
  function withMining<Results extends object>(
    name: string,
    params: object,
    context: CallContext,
    answer: (mining: Mining, call: MiningCall) => Promise<Results>,
  ): Promise<Results> {
    return calls.call(`Mining.${name}`, params, context, async (call) => {
      return await answer((await node.services(call.signal)).mining, call);
    });
  }

  function getTransactions(
    name: "getTransactionsByTxID" | "getTransactionsByWitnessID",
    ids: Uint8Array[],
    context: CallContext,
  ): Promise<{ result: Uint8Array[] }> {
    return withMining(name, { ids }, context, async (mining, { atNode }) => {
      const hashes = ids.map(readHash);
      const result: Uint8Array[] = [];
      let size = 0;
      // One id may be given thousands of times, and the node would copy its transaction for each.
      do {
        const part = hashes.slice(result.length, result.length + MAX_TRANSACTIONS_AT_ONCE);
        const found = await atNode(() => mining[name](part));
        for (const index of part.keys()) {
          const bytes = found[index] ?? new Uint8Array(0);
          size += bytes.length;
          result.push(bytes);
        }
        if (size > MAX_TRANSACTION_BYTES) throw new ConfigError("Ask for fewer transactions");
      } while (result.length < hashes.length);
      return { result };
    });
  }

  async function waitTipChanged(
    params: wire.MiningWaitTipChangedParams,
    { signal }: MiningCall,
  ): Promise<{ result: wire.BlockRefInit }> {
    const known = readHash(params.currentTip);
    const deadline = performance.now() + (timeoutOf(params.timeout) ?? Infinity);
    const services = await node.services(signal);
    while (true) {
      const tip = await services.mining.getTip();
      const left = deadline - performance.now();
      if (tip.hash !== known || left <= 0) return { result: writeTip(tip) };
      const timer = new AbortController();
      const timeUp = sleep(Math.ceil(Math.min(left, 2 * SLICE_MS)), timer.signal);
      await Promise.race([node.waitOnTip(services, known, signal), timeUp])
        .finally(() => timer.abort());
    }
  }

  async function createNewBlock(
    { options, cooldown }: wire.MiningCreateNewBlockParams,
    call: MiningCall,
  ): Promise<{ result: wire.BlockTemplateServer }> {
    calls.grant.templates.check();
    const { mining, features } = await node.services(call.signal);
    const template = await mining.createNewBlock({
      // Where the node cannot be woken, the call keeps its place until the node has answered.
      signal: features.interrupt ? call.signal : undefined,
      cooldown,
      ...options && {
        useMempool: options.useMempool,
        blockReservedWeight: Number(options.blockReservedWeight),
        coinbaseOutputMaxAdditionalSigops: Number(options.coinbaseOutputMaxAdditionalSigops),
      },
    });
    return offerTemplate(template, calls, call);
  }

  return {
    isTestChain: (_, context) =>
      withMining("isTestChain", {}, context, async (mining, { atNode }) => ({
        result: await atNode(() => mining.isTestChain()),
      })),
    isInitialBlockDownload: (_, context) =>
      withMining("isInitialBlockDownload", {}, context, async (mining, { atNode }) => ({
        result: await atNode(() => mining.isInitialBlockDownload()),
      })),
    getTip: (_, context) =>
      withMining("getTip", {}, context, async (mining, { atNode }) => ({
        result: writeTip(await atNode(() => mining.getTip())),
        hasResult: true,
      })),
    waitTipChanged: (params, context) =>
      calls.wait("Mining.waitTipChanged", interrupter, context, (call) => {
        return waitTipChanged(params, call);
      }),
    createNewBlock: (params, context) =>
      calls.wait("Mining.createNewBlock", interrupter, context, (call) => {
        return createNewBlock(params, call);
      }),
    checkBlock: ({ block, options }, context) =>
      withMining("checkBlock", { block }, context, async (mining, { atNode }) => {
        return writeVerdict(await atNode(() => mining.checkBlock(block, { ...options })));
      }),
    interrupt: () => interrupter.interrupt(),
    submitBlock: ({ block }, context) =>
      withMining("submitBlock", { block }, context, async (mining, { changeAtNode }) => {
        return writeVerdict(await changeAtNode(() => mining.submitBlock(block)));
      }),
    getTransactionsByTxID: ({ txids }, context) =>
      getTransactions("getTransactionsByTxID", txids, context),
    getTransactionsByWitnessID: ({ wtxids }, context) =>
      getTransactions("getTransactionsByWitnessID", wtxids, context),
  };
}

/**
 * The threads stand for nothing, and a call need not name one. They keep no name, since a client
 * could fill the gateway's memory with names.
 */
function serveThreadMap(): ThreadMapServer {
  return {
    makeThread: () => ({ result: { getName: () => ({ result: "" }) } }),
    makePool: () => {},
  };
}

export function serveInit(calls: MiningCalls): InitServer {
  return {
    construct: () => ({ threadMap: serveThreadMap() }),
    makeEcho: (_, call) => ({
      result: call.defer(clientOf(Echo, {
        echo: ({ echo }, context) =>
          calls.call("Echo.echo", { echo }, context, () => Promise.resolve({ result: echo })),
      })),
    }),
    makeMining: (_, call) => ({ result: call.defer(clientOf(wire.Mining, serveMining(calls))) }),
  };
}
