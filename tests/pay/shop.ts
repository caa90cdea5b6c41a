import assert from "node:assert/strict";
import {
  decodeHex,
  decodeTransaction,
  fileJournal,
  type Journal,
  type JournalEntry,
  pay,
  type PayOptions,
  type RpcClient,
  toSats,
} from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { failure } from "../support/helpers.ts";
import { tempDir } from "../support/needs.ts";
import { ask, Bank, clientOf } from "./support.ts";

/** A journal as a user would write one from the documentation of the interface. */
export function memoryJournal(): Journal {
  const entries = new Map<string, JournalEntry>();
  const holders = new Map<string, string>();
  return {
    get: (id) => Promise.resolve(entries.get(id)),
    add(entry) {
      const holder = entry.coins.map((coin) => holders.get(coin)).find((id) => id !== undefined);
      const other = entries.get(entry.id) ?? (holder === undefined ? holder : entries.get(holder));
      if (other) return Promise.resolve(other);
      entries.set(entry.id, structuredClone(entry));
      for (const coin of entry.coins) holders.set(coin, entry.id);
      return Promise.resolve(entry);
    },
    holderOf(coin) {
      const id = holders.get(coin);
      return Promise.resolve(id === undefined ? id : entries.get(id));
    },
    release(id) {
      for (const [coin, holder] of holders) if (holder === id) holders.delete(coin);
      return Promise.resolve();
    },
  };
}

export const inputsOf = (hex: string) =>
  decodeTransaction(decodeHex(hex)).inputs.map(({ txid, vout }) => ({ txid, vout }));

/** A node with a journal, wallets to pay from, and a wallet that receives. */
export class Shop implements Disposable {
  readonly dir = tempDir();
  readonly folder = `${this.dir.path}/journal`;
  readonly journal = fileJournal(this.folder);
  #orders = 0;

  private constructor(
    readonly regtest: RegtestNode,
    readonly bank: Bank,
    readonly receiver: RpcClient,
  ) {}

  static async open(regtest: RegtestNode) {
    const bank = await Bank.open(regtest);
    return new Shop(regtest, bank, (await bank.wallet([])).wallet);
  }

  /** The options of a new payment to a new address. */
  async order(sats = 50_000n): Promise<PayOptions> {
    const outputs = { [await ask(this.receiver, "getnewaddress", "", "bech32")]: sats };
    return { id: `order-${this.#orders++}`, outputs, fee_rate: 5, journal: this.journal };
  }

  /** Leaves a payment in the journal that no node has heard of. */
  async recordOnly(wallet: string, order: PayOptions) {
    await using node = await clientOf(this.regtest, {
      intercept: [(call, next) => {
        if (call.method === "sendrawtransaction") throw new Error("Stopped");
        return next(call);
      }],
    });
    assert.equal((await failure(pay(node.wallet(wallet), order))).message, "Stopped");
    return (await order.journal.get(order.id))!;
  }

  /** Mines the mempool, and checks that the receiver has got each order once. Gives the txids. */
  async assertPaidOnce(...orders: PayOptions[]) {
    do await this.regtest.mine(); while ((await ask(this.receiver, "getrawmempool")).length > 0);
    const received = await ask(this.receiver, "listreceivedbyaddress", 0, true);
    return orders.map(({ id, outputs }) => {
      const [[address, sats]] = Object.entries(outputs);
      const row = received.find((each: { address: string }) => each.address === address);
      assert.equal(toSats(row.amount), sats, `what ${id} has paid`);
      assert.equal(row.txids.length, 1);
      assert.ok(row.confirmations > 0, `${id} is confirmed`);
      return row.txids[0] as string;
    });
  }

  /** Checks that the node locks no coin, and that `pay` can spend all that the wallet has. */
  async assertAllSpendable(wallet: RpcClient, journal = this.journal) {
    assert.deepEqual(await ask(wallet, "listlockunspent"), []);
    const order = await this.order(toSats(await ask(wallet, "getbalance")) - 20_000n);
    assert.equal((await pay(wallet, { ...order, journal, fee_rate: 2 })).status, "accepted");
  }

  [Symbol.dispose]() {
    this.dir[Symbol.dispose]();
  }
}
