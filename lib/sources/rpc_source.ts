import type { Network } from "../bitcoin/address.ts";
import { toSats } from "../bitcoin/amount.ts";
import { prefetch } from "../bitcoin/prefetch.ts";
import type { BlockRef, Outpoint, RawBlock } from "../bitcoin/references.ts";
import { decodeTransaction, type Transaction } from "../bitcoin/transaction.ts";
import { sleep } from "../common/async.ts";
import {
  ForbiddenError,
  ProtocolError,
  RpcError,
  TimeoutError,
  UnsupportedError,
} from "../common/errors.ts";
import { decodeHex } from "../common/hex.ts";
import type { RpcClient } from "../rpc/client.ts";
import { RpcErrorCode } from "../rpc/codes.ts";
import { SharedWaits } from "./shared_wait.ts";
import { FIRST_OUTPUTS, type Movement, ORIGIN, type Source } from "./source.ts";

interface Output {
  value: number;
  scriptPubKey: { hex: string };
}

interface DetailedBlock {
  tx: { txid: string; vin: (Partial<Outpoint> & { prevout?: Output })[]; vout: Output[] }[];
}

/** The ways to wait, best first. Only the first sees every change of the tip at once. */
const WAITS = ["current_tip", "height", "poll"] as const;
const UNSAFE_WAIT_MS = 1000;
/** How much longer than it was asked to a node may take, before it counts as lost. */
const GRACE_MS = 30_000;
const waits = new SharedWaits<BlockRef>();

/** Gives `null` for an error with one of these codes. */
function orNull<T>(call: Promise<unknown>, ...codes: number[]): Promise<T | null> {
  return (call as Promise<T>).catch((error) => {
    if (error instanceof RpcError && codes.includes(error.code)) return null;
    throw error;
  });
}

function isRefusal(error: unknown): boolean {
  return error instanceof RpcError || error instanceof ForbiddenError ||
    (error instanceof ProtocolError && error.status !== undefined && error.status < 500);
}

/** Whether the node lacks a method or a parameter, or a whitelist or a proxy bars it. */
function isLacking(error: unknown): boolean {
  if (!(error instanceof RpcError)) return isRefusal(error);
  return error.code === RpcErrorCode.MiscError || error.code === RpcErrorCode.MethodNotFound;
}

const unknown = RpcErrorCode.InvalidAddressOrKey;

/** A node as JSON-RPC shows it. */
export class RpcSource implements Source {
  readonly #node: RpcClient;
  readonly #signal: AbortSignal;
  #wait = 0;
  #takesBatches = true;

  constructor(node: RpcClient, signal: AbortSignal) {
    this.#node = node.with({ signal });
    this.#signal = signal;
  }

  async tip(): Promise<BlockRef> {
    const { blocks, bestblockhash } = await this.#info();
    return { height: blocks, hash: bestblockhash };
  }

  async waitTip(known: BlockRef, ms: number): Promise<BlockRef> {
    const way = WAITS[this.#wait];
    if (way === "poll") {
      return await sleep(Math.min(ms, UNSAFE_WAIT_MS), this.#signal).then(() => this.tip());
    }
    const [method, params] = way === "current_tip"
      ? ["waitfornewblock", [ms, known.hash]]
      : ["waitforblockheight", [known.height + 1, Math.min(ms, UNSAFE_WAIT_MS)]];
    const began = performance.now();
    try {
      const { height, hash } = await waits.join(
        this.#node.root,
        `${method} ${params}`,
        this.#signal,
        (signal) =>
          this.#node.root.with({ wait: false }).call(method, params, {
            signal,
            timeout: ms + GRACE_MS,
          }) as Promise<BlockRef>,
      );
      // A node that is stopping ends every wait at once.
      if (hash === known.hash && performance.now() - began < 20) await sleep(100, this.#signal);
      return { height, hash };
    } catch (error) {
      if (error instanceof TimeoutError && !error.sent) return await this.tip();
      if (!isLacking(error)) throw error;
      this.#wait++;
      return await this.waitTip(known, ms);
    }
  }

  hashAt(height: number): Promise<string | null> {
    return orNull(this.#node.call("getblockhash", [height]), RpcErrorCode.InvalidParameter);
  }

  async find(hash: string): Promise<BlockRef & { previousHash: string } | null> {
    type Header = BlockRef & { previousblockhash?: string };
    const header = await orNull<Header>(this.#node.call("getblockheader", [hash]), unknown);
    return header &&
      {
        height: header.height,
        hash: header.hash,
        previousHash: header.previousblockhash ?? ORIGIN.hash,
      };
  }

  async after(parent: BlockRef, count: number): Promise<BlockRef[]> {
    const hashes = await Promise.all(
      Array.from({ length: count }, (_, at) => this.hashAt(parent.height + 1 + at)),
    );
    // Each hash was right at its own moment. Only the headers show that they form one chain.
    const headers = await Promise.all(
      hashes.map((hash) =>
        hash && orNull<string>(this.#node.call("getblockheader", [hash, false]), unknown)
      ),
    );
    const refs: BlockRef[] = [];
    for (const [at, header] of headers.entries()) {
      if (!header || parentOf(header) !== (refs.at(-1) ?? parent).hash) break;
      refs.push({ height: parent.height + 1 + at, hash: hashes[at]! });
    }
    return refs;
  }

  blocks(refs: readonly BlockRef[], bytes: number): AsyncIterable<RawBlock> {
    return prefetch(refs, (group) => this.#fetch(group), { bytes, requests: 3, group: 32 });
  }

  async firstStored(): Promise<number> {
    return (await this.#info()).pruneheight ?? 0;
  }

  async network(): Promise<Network> {
    return (await this.#info()).chain;
  }

  async mempool(): Promise<string[] | null> {
    return await this.#isLoaded() ? await this.#node.call("getrawmempool") as string[] : null;
  }

  async isInMempool(txid: string): Promise<boolean | null> {
    return await this.#isLoaded()
      ? await orNull(this.#node.call("getmempoolentry", [txid]), unknown) !== null
      : null;
  }

  async mempoolTransaction(txid: string): Promise<Transaction | null> {
    const hex = await orNull<string>(this.#node.call("getrawtransaction", [txid]), unknown);
    return hex === null ? null : decodeTransaction(decodeHex(hex));
  }

  async spender(outpoints: readonly Outpoint[]): Promise<string | null> {
    const outputs = outpoints.map(({ txid, vout }) => ({ txid, vout }));
    const spends = await this.#node.call("gettxspendingprevout", [outputs]) as {
      spendingtxid?: string;
    }[];
    return spends.find(({ spendingtxid }) => spendingtxid)?.spendingtxid ?? null;
  }

  async heightOf(txid: string): Promise<number | null> {
    const indexed = await orNull<{ blockhash?: string }>(
      this.#node.call("getrawtransaction", [txid, 1]),
      unknown,
    );
    if (indexed) {
      return indexed.blockhash ? (await this.find(indexed.blockhash))?.height ?? null : null;
    }
    const coins = await Promise.all(FIRST_OUTPUTS.map((vout) => this.#coin({ txid, vout })));
    const coin = coins.find(Boolean);
    const tip = coin && await this.find(coin.bestblock);
    return tip ? tip.height - coin.confirmations + 1 : null;
  }

  async *movements(
    refs: readonly BlockRef[],
    script: string,
  ): AsyncIterable<BlockRef & { movements: Movement[] }> {
    // Verbosity 3 shows what each input spends, however old that is. Its replies are large.
    const read = async (ref: BlockRef): Promise<Movement[]> => {
      const block = await orNull<DetailedBlock>(
        this.#node.call("getblock", [ref.hash, 3]),
        RpcErrorCode.MiscError,
        unknown,
      );
      return (block ?? missingBlock(ref)).tx.flatMap(({ txid, vin, vout: outputs }) => [
        ...vin.flatMap(({ txid: from, vout, prevout }): Movement[] => {
          if (from === undefined) return [];
          const { value, scriptPubKey } = prevout ?? missingBlock(ref);
          return scriptPubKey.hex === script
            ? [{ type: "spent", txid: from, vout: vout!, sats: toSats(value), spentBy: txid }]
            : [];
        }),
        ...outputs.flatMap(({ value, scriptPubKey }, vout): Movement[] =>
          scriptPubKey.hex === script ? [{ type: "received", txid, vout, sats: toSats(value) }] : []
        ),
      ]);
    };
    let next = refs.length > 0 ? read(refs[0]) : undefined;
    for (const [at, ref] of refs.entries()) {
      const current = next!;
      next = at + 1 < refs.length ? read(refs[at + 1]) : undefined;
      next?.catch(() => {});
      yield { ...ref, movements: await current };
    }
  }

  async coinValue(outpoint: Outpoint, script: string): Promise<bigint | null> {
    const coin = await this.#coin(outpoint);
    return coin?.scriptPubKey.hex === script ? toSats(coin.value) : null;
  }

  #coin(
    { txid, vout }: Outpoint,
  ): Promise<Output & { bestblock: string; confirmations: number } | null> {
    return orNull(this.#node.call("gettxout", [txid, vout, false]));
  }

  async #isLoaded(): Promise<boolean> {
    return (await this.#node.call("getmempoolinfo") as { loaded: boolean }).loaded;
  }

  async #info(): Promise<
    { chain: Network; blocks: number; bestblockhash: string; pruneheight?: number }
  > {
    return await this.#node.call("getblockchaininfo") as never;
  }

  async #fetch(refs: BlockRef[]): Promise<RawBlock[]> {
    const ask = (host: Pick<RpcClient, "call">): Promise<unknown>[] =>
      refs.map(({ hash }) => host.call("getblock", [hash, 0]));
    const outcomes = refs.length === 1 || !this.#takesBatches
      ? await Promise.allSettled(ask(this.#node))
      : await this.#node.batch(ask).catch((error) => {
        if (!isRefusal(error)) throw error;
        this.#takesBatches = false;
        return Promise.allSettled(ask(this.#node));
      });
    return outcomes.map((outcome, at) => {
      if (outcome.status === "fulfilled") {
        return { ...refs[at], data: decodeHex(outcome.value as string) };
      }
      const { reason } = outcome;
      if (reason instanceof RpcError && [RpcErrorCode.MiscError, unknown].includes(reason.code)) {
        missingBlock(refs[at]);
      }
      throw reason;
    });
  }
}

/** The hash of the parent, from a header in hex. */
function parentOf(header: string): string {
  let hash = "";
  for (let at = 70; at >= 8; at -= 2) hash += header.slice(at, at + 2);
  return hash;
}

function missingBlock({ height }: BlockRef): never {
  throw new UnsupportedError(`The node does not have the block at height ${height}: it is pruned`);
}
