import type { BlockRef, Outpoint, RawBlock } from "../bitcoin/references.ts";
import type { Transaction } from "../bitcoin/transaction.ts";
import type { IpcChain } from "../ipc/chain/chain.ts";
import type { IpcTransport } from "../ipc/rpc/transport.ts";
import type { RpcClient } from "../rpc/client.ts";
import { RpcSource } from "./rpc_source.ts";
import { SharedWaits } from "./shared_wait.ts";
import { FIRST_OUTPUTS, ORIGIN, spendsAny } from "./source.ts";

const waits = new SharedWaits<BlockRef>();

/** A node as its socket shows it: the tip by Mining, blocks by Chain, and the rest by JSON-RPC. */
export class IpcSource extends RpcSource {
  readonly #transport: IpcTransport;
  readonly #options: { signal: AbortSignal };

  constructor(node: RpcClient, transport: IpcTransport, signal: AbortSignal) {
    super(node, signal);
    this.#transport = transport;
    this.#options = { signal };
  }

  override async tip(): Promise<BlockRef> {
    return await (await this.#transport.services(this.#options.signal)).mining.getTip(
      this.#options,
    );
  }

  override async waitTip({ hash }: BlockRef, timeout: number): Promise<BlockRef> {
    const { signal } = this.#options;
    const { mining } = await this.#transport.services(signal);
    return await waits.join(
      mining,
      `${hash} ${timeout}`,
      signal,
      (signal) => mining.waitTipChanged(hash, { signal, timeout }),
    );
  }

  override async hashAt(height: number): Promise<string | null> {
    const chain = await this.#chain();
    return await (chain ? chain.getBlockHash(height, this.#options) : super.hashAt(height));
  }

  override async find(hash: string): Promise<BlockRef & { previousHash: string } | null> {
    const chain = await this.#chain();
    if (!chain) return await super.find(hash);
    const block = await chain.findBlock(hash, ["locator"], this.#options);
    return block &&
      { height: block.height, hash: block.hash, previousHash: block.locator[1] ?? ORIGIN.hash };
  }

  override async after(parent: BlockRef, count: number): Promise<BlockRef[]> {
    const chain = await this.#chain();
    if (!chain) return await super.after(parent, count);
    if (parent.height >= 0) return await chain.findBlocksAfter(parent.hash, count, this.#options);
    return [{ height: 0, hash: (await this.hashAt(0))! }];
  }

  override async *blocks(refs: readonly BlockRef[], maxBytes: number): AsyncIterable<RawBlock> {
    const chain = await this.#chain();
    yield* chain
      ? chain.readBlocks(refs, { ...this.#options, maxBytes })
      : super.blocks(refs, maxBytes);
  }

  override async firstStored(): Promise<number> {
    const chain = await this.#chain();
    if (!chain) return await super.firstStored();
    return await chain.havePruned(this.#options)
      ? (await chain.getPruneHeight(this.#options) ?? -1) + 1
      : 0;
  }

  override async mempool(): Promise<string[] | null> {
    return (await this.#snapshot())?.map(({ txid }) => txid) ?? await super.mempool();
  }

  override async isInMempool(txid: string): Promise<boolean | null> {
    return await ((await this.#onlyChain())?.isInMempool(txid, this.#options) ??
      super.isInMempool(txid));
  }

  override async mempoolTransaction(txid: string): Promise<Transaction | null> {
    const all = await this.#snapshot();
    return all
      ? all.find((each) => each.txid === txid) ?? null
      : await super.mempoolTransaction(txid);
  }

  override async spender(outpoints: readonly Outpoint[]): Promise<string | null> {
    const all = await this.#snapshot();
    return all
      ? all.find((each) => spendsAny(each, outpoints))?.txid ?? null
      : await super.spender(outpoints);
  }

  override async heightOf(txid: string): Promise<number | null> {
    const coins = await (await this.#onlyChain())?.findCoins(
      FIRST_OUTPUTS.map((vout) => ({ txid, vout })),
      this.#options,
    );
    return coins ? coins.find(Boolean)?.height ?? null : await super.heightOf(txid);
  }

  async #chain(): Promise<IpcChain | undefined> {
    const { features, chain } = await this.#transport.services(this.#options.signal);
    return features.chain ? chain : undefined;
  }

  /** Chain, if there is no JSON-RPC. It can only send the whole mempool, so it comes second. */
  async #onlyChain(): Promise<IpcChain | undefined> {
    const { features } = await this.#transport.services(this.#options.signal);
    return features.rpc || this.#transport.hasHttp ? undefined : await this.#chain();
  }

  async #snapshot(): Promise<Transaction[] | undefined> {
    return await (await this.#onlyChain())?.requestMempoolTransactions(this.#options);
  }
}
