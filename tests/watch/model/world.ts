// The truth of the model: a tree of blocks, the chain that the network agrees on, and its mempool.

import {
  decodeHeader,
  decodeHex,
  decodeTransaction,
  encodeHeader,
  encodeHex,
  encodeTransaction,
  type Outpoint,
  type Transaction,
} from "../../../mod.ts";

/** The script that is watched, and another. */
export const OURS = "51";
const THEIRS = "52";
const NO_HASH = "00".repeat(32);
const REGTEST_GENESIS = "0f9188f13cb7b2c71f2a335e3a4fc328bf5beb436012afca590b1a11466e2206";

export interface ModelBlock {
  height: number;
  hash: string;
  /** The chain from genesis up to and including this block. */
  chain: ModelBlock[];
  transactions: Transaction[];
  data: Uint8Array;
}

export const keyOf = ({ txid, vout }: Outpoint) => `${txid}:${vout}`;
export const holds = (tip: ModelBlock, block: ModelBlock) => tip.chain[block.height] === block;
export const transactionsUpTo = (tip: ModelBlock) => tip.chain.flatMap((each) => each.transactions);

/** The outputs that `transactions` make and do not spend. */
export function unspentOf(transactions: Transaction[]) {
  const coins = new Map<string, Outpoint & { sats: bigint; script: string }>();
  for (const { txid, inputs, outputs } of transactions) {
    for (const input of inputs) coins.delete(keyOf(input));
    outputs.forEach(({ sats, script }, vout) => {
      coins.set(keyOf({ txid, vout }), { txid, vout, sats, script: encodeHex(script) });
    });
  }
  return coins;
}

/** Those of `transactions` that can follow the chain up to `tip`, in their order. */
export function validAfter(tip: ModelBlock, transactions: Transaction[]) {
  const unspent = new Set(unspentOf(transactionsUpTo(tip)).keys());
  return transactions.filter(({ txid, inputs, outputs }) => {
    if (!inputs.every((input) => unspent.has(keyOf(input)))) return false;
    for (const input of inputs) unspent.delete(keyOf(input));
    for (const vout of outputs.keys()) unspent.add(keyOf({ txid, vout }));
    return true;
  });
}

export class World {
  readonly blocks = new Map<string, ModelBlock>();
  readonly transactions = new Map<string, Transaction>();
  readonly invalid = new Set<ModelBlock>();
  /** The blocks that have ever left the agreed chain. */
  readonly lost = new Set<ModelBlock>();
  tip: ModelBlock;
  mempool: Transaction[] = [];
  /** Chooses the script of an output to us. No two outputs have the same amount. */
  ourScript = (_sats: bigint) => OURS;
  #serial = 0;

  constructor(height: number) {
    this.tip = this.#addBlock(undefined, []);
    this.mine(height);
  }

  /** Mines on the agreed chain. The first block takes the first `taken` of the mempool. */
  mine(count: number, taken = Infinity) {
    for (let index = 0; index < count; index++) {
      this.#moveTo(this.#addBlock(this.tip, index === 0 ? this.mempool.slice(0, taken) : []));
    }
  }

  /** A rival branch wins that is `lead` blocks longer than the `depth` blocks that it replaces. */
  reorg(depth: number, lead: number, taken = 0) {
    const oldHeight = this.tip.height;
    this.#moveTo(this.tip.chain[Math.max(1, oldHeight - depth)]);
    this.mine(oldHeight + lead - this.tip.height, taken);
  }

  /** The top `depth` blocks turn out to be invalid, and the best of the rest wins. */
  invalidate(depth: number) {
    const first = this.tip.chain[Math.max(2, this.tip.height - depth + 1)];
    if (first === undefined) return;
    let best = first.chain[first.height - 1];
    for (const block of this.blocks.values()) {
      if (holds(block, first)) this.invalid.add(block);
      if (!this.invalid.has(block) && block.height > best.height) best = block;
    }
    this.#moveTo(best);
  }

  /** The best stale branch grows until it wins again. */
  reviveStaleBranch() {
    const stale = [...this.lost].filter((each) =>
      !this.invalid.has(each) && !holds(this.tip, each)
    );
    const top = stale.sort((one, other) => other.height - one.height)[0];
    if (top === undefined) return;
    const height = this.tip.height + 1;
    this.#moveTo(top);
    this.mine(height - top.height, 0);
  }

  /** Sends a transaction that spends a coin of ours or of another, and pays us so many outputs. */
  send(spendsOurs: boolean, pick: number, outputsToUs: number) {
    const coins = [...unspentOf([...transactionsUpTo(this.tip), ...this.mempool]).values()];
    const candidates = coins.filter(({ script }) => (script !== THEIRS) === spendsOurs).reverse();
    if (candidates.length === 0) return undefined;
    const transaction = this.#addTransaction(candidates[pick % candidates.length], outputsToUs);
    this.mempool = [...this.mempool, transaction];
    return transaction;
  }

  /** Takes a transaction and its children out of the mempool, and may send a rival in its place. */
  evict(pick: number, isReplaced: boolean) {
    const victim = this.mempool[pick % this.mempool.length];
    if (victim === undefined) return;
    const rest = this.mempool.filter((each) => each !== victim);
    if (isReplaced) rest.push(this.#addTransaction(victim.inputs[0], pick % 2));
    this.mempool = validAfter(this.tip, rest);
  }

  #moveTo(tip: ModelBlock) {
    const undone = this.tip.chain.filter((block) => !holds(tip, block));
    for (const block of undone) this.lost.add(block);
    const returned = undone.flatMap(({ transactions }) => transactions.slice(1));
    if (returned.length + this.mempool.length > 0) {
      this.mempool = validAfter(tip, [...returned, ...this.mempool]);
    }
    this.tip = tip;
  }

  #addTransaction({ txid, vout }: Outpoint, outputsToUs: number) {
    this.#serial++;
    const transaction = decodeTransaction(encodeTransaction({
      version: 2,
      inputs: [{ txid, vout, scriptSig: new Uint8Array(), sequence: 0, witness: [] }],
      outputs: Array.from({ length: outputsToUs + 1 }, (_, index) => {
        const sats = BigInt(1000 * this.#serial + index);
        return { sats, script: decodeHex(index < outputsToUs ? this.ourScript(sats) : THEIRS) };
      }),
      locktime: this.#serial,
    }));
    this.transactions.set(transaction.txid, transaction);
    return transaction;
  }

  #addBlock(parent: ModelBlock | undefined, included: Transaction[]) {
    const paysUs = this.#serial % 7 === 3;
    const coinbase = this.#addTransaction({ txid: NO_HASH, vout: 0xffffffff }, paysUs ? 1 : 0);
    const transactions = [coinbase, ...included];
    const previousHash = parent?.hash ?? NO_HASH;
    const fields = { version: 1, previousHash, merkleRoot: coinbase.txid, time: 0, bits: 0 };
    for (let nonce = 0;; nonce++) {
      const header = encodeHeader({ ...fields, nonce });
      const hash = parent === undefined ? REGTEST_GENESIS : decodeHeader(header).hash;
      if (hash >= "8" || hash < "0001") continue;
      const bytes = [
        ...header,
        transactions.length,
        ...transactions.flatMap(({ raw }) => [...raw]),
      ];
      const chain = [...parent?.chain ?? []];
      const block = {
        height: chain.length,
        hash,
        chain,
        transactions,
        data: Uint8Array.from(bytes),
      };
      chain.push(block);
      this.blocks.set(hash, block);
      return block;
    }
  }
}
