// The gateway's own BlockTemplate. It stands for one of the node's, which no client ever holds.

import { parseHash } from "../bitcoin/hash.ts";
import { Writer } from "../bitcoin/writer.ts";
import type { CallContext } from "../capnp/rpc/server.ts";
import { onAbort } from "../common/async.ts";
import { Semaphore } from "../common/semaphore.ts";
import type * as wire from "../generated/ipc/mining.ts";
import type { CoinbaseTx } from "../ipc/mining/coinbase.ts";
import type { BlockTemplate } from "../ipc/mining/template.ts";
import type { Verdict, VerdictResults } from "../ipc/mining/verdict.ts";
import { MAX_MONEY } from "../ipc/session/argument_checks.ts";
import { Interrupter, type MiningCall, type MiningCalls } from "./mining_call.ts";

/** The longest timeout that a timer keeps. Core's "for ever" is the largest number there is. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

/** A timeout from the wire, as our client takes it: `undefined` is for ever. */
export function timeoutOf(milliseconds: number): number | undefined {
  if (milliseconds > LONGEST_TIMEOUT_MS) return undefined;
  return milliseconds > 0 ? milliseconds : 0;
}

export function writeVerdict({ accepted, reason, debug }: Verdict): Required<VerdictResults> {
  return { result: accepted, reason, debug };
}

function writeCoinbase(coinbase: CoinbaseTx): wire.CoinbaseTxInit {
  return {
    ...coinbase,
    witness: coinbase.witness ?? undefined,
    requiredOutputs: coinbase.requiredOutputs.map(({ sats, script }) =>
      new Writer().int64(sats, "sats").data(script).finish()
    ),
  };
}

/**
 * Makes the results that hand `template` to a client, within the grant's cap. The template is freed
 * when the client lets go of it or leaves, when the grant ends, or if the call is cut off before.
 */
export function offerTemplate(
  template: BlockTemplate,
  calls: MiningCalls,
  { signal }: MiningCall,
): { result: wire.BlockTemplateServer } {
  try {
    signal.throwIfAborted();
    const result = serveTemplate(template, calls, calls.grant.templates.take());
    onAbort(signal, () => result[Symbol.dispose]());
    return { result };
  } catch (error) {
    template.close();
    throw error;
  }
}

/** It has no `destroy`, which could crash the node. Releasing the capability does the same job. */
function serveTemplate(
  template: BlockTemplate,
  calls: MiningCalls,
  freePlace: () => void,
): wire.BlockTemplateServer & Disposable {
  const interrupter = new Interrupter();
  // A solution changes the template inside the node, under no lock. So its calls take turns.
  const turn = new Semaphore(1);
  const stopListening = onAbort(calls.grant.ended, close);

  function close(): void {
    stopListening();
    freePlace();
    template.close();
  }

  async function inTurn<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    await turn.acquire(signal);
    try {
      return await work();
    } finally {
      turn.release();
    }
  }

  function getter<T>(name: string, get: () => Promise<T>) {
    return (_params: unknown, context: CallContext): Promise<{ result: T }> =>
      calls.call(`BlockTemplate.${name}`, {}, context, async ({ signal, atNode }) => ({
        result: await inTurn(signal, () => atNode(get)),
      }));
  }

  function submitSolution(
    params: wire.BlockTemplateSubmitSolutionParams,
    context: CallContext,
  ): Promise<VerdictResults> {
    const { version, timestamp, nonce, coinbase } = params;
    const submit = (): Promise<Verdict> =>
      template.submitSolution(version, timestamp, nonce, coinbase);
    return calls.call("BlockTemplate.submitSolution", params, context, async (call) => {
      return writeVerdict(await inTurn(call.signal, () => call.changeAtNode(submit)));
    });
  }

  return {
    getBlockHeader: getter("getBlockHeader", () => template.getBlockHeader()),
    getBlock: getter("getBlock", () => template.getBlock()),
    getTxFees: getter("getTxFees", () => template.getTxFees()),
    getTxSigops: getter("getTxSigops", async () => (await template.getTxSigops()).map(BigInt)),
    getCoinbaseTx: getter("getCoinbaseTx", () => template.getCoinbaseTx().then(writeCoinbase)),
    getCoinbaseMerklePath: getter("getCoinbaseMerklePath", async () => {
      return (await template.getCoinbaseMerklePath()).map((hash) => parseHash(hash));
    }),
    submitSolution,
    submitSolutionOld7: async (params, context) => ({
      result: (await submitSolution(params, context)).result,
    }),
    waitNext: ({ options }, context) =>
      calls.wait("BlockTemplate.waitNext", interrupter, context, async (call) => {
        const next = await template.waitNext({
          signal: call.signal,
          timeout: timeoutOf(options?.timeout ?? Infinity),
          feeThreshold: options?.feeThreshold ?? MAX_MONEY,
        });
        return next ? offerTemplate(next, calls, call) : {};
      }),
    interruptWait: () => interrupter.interrupt(),
    [Symbol.dispose]: close,
  };
}
