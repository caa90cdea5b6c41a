// One stream of each kind on one client, with a check of exactly which events each has given.

import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import {
  type BlockRef,
  followChain,
  type RpcClient,
  type Stream,
  type WalkOptions,
  watchAddress,
  type WatchStatus,
  watchTips,
  watchTransaction,
} from "../../mod.ts";
import { eventually } from "../support/helpers.ts";
import type { Miner, Payment } from "./network.ts";

/** Reads a stream in the background, and keeps each event as a line of text. */
class Recorder<Event extends object> {
  readonly statuses: WatchStatus[] = [];
  cursor: string | undefined;
  readonly #stream: Stream<Event>;
  readonly #reading: Promise<void>;
  readonly #lines: string[] = [];

  constructor(
    readonly name: string,
    open: (options: WalkOptions) => Stream<Event>,
    describe: (event: Event) => string,
  ) {
    this.#stream = open({
      onStatus: (status) => this.statuses.push(status),
      onProgress: ({ cursor }) => this.cursor = cursor,
    });
    this.#reading = this.#read(describe);
  }

  /** Checks that the events since the last check are `expected`, and no others. */
  async expect(expected: string[]) {
    const hasFailed = () => this.#lines.some((line, index) => line !== expected[index]);
    const isDecided = () => this.#lines.length >= expected.length || hasFailed();
    await eventually(isDecided).catch(() => {});
    const actual = this.#lines.splice(0);
    const report = { first: actual.slice(0, 8), expected, status: this.statuses.at(-1) };
    assert.ok(isDeepStrictEqual(actual, expected), `${this.name}: ${Deno.inspect(report)}`);
  }

  async close() {
    await this.#stream.return();
    await this.#reading;
  }

  async #read(describe: (event: Event) => string) {
    try {
      for await (const event of this.#stream) {
        this.#lines.push(describe(event));
        if ("cursor" in event) this.cursor = event.cursor as string;
      }
    } catch (error) {
      this.#lines.push(`The stream failed with ${error}`);
    }
  }
}

const at = ({ height, hash }: BlockRef) => `${height} ${hash}`;

const received = ({ txid, height }: Payment) => `received ${txid} in ${height}`;

/** Where each stream that has a cursor starts. */
type Cursors = Record<"blocks" | "address" | "transaction", string | number | undefined>;

export class Watchers implements AsyncDisposable {
  readonly #firstPayment: Payment;
  readonly #blocks;
  readonly #address;
  readonly #transaction;
  readonly #tips;

  /** `watchTips` has no cursor, so it is left out of watchers that resume. */
  private constructor(node: RpcClient, miner: Miner, from: Cursors, hasTips: boolean) {
    const { txid } = miner.firstPayment;
    this.#firstPayment = miner.firstPayment;
    this.#blocks = new Recorder(
      "followChain",
      (options) => followChain(node, { ...options, from: from.blocks }),
      (event) => `${event.type} ${at(event)}`,
    );
    this.#address = new Recorder(
      "watchAddress",
      (options) => watchAddress(node, miner.address, { ...options, from: from.address }),
      (event) =>
        `${event.reverted ? "reverted " : ""}${event.type} ${event.txid} in ${event.height}`,
    );
    this.#transaction = new Recorder(
      "watchTransaction",
      (options) => watchTransaction(node, txid, { ...options, from: from.transaction }),
      (event) => `${event.type} ${event.confirmations}`,
    );
    this.#tips = hasTips
      ? new Recorder("watchTips", ({ onStatus }) => watchTips(node, { onStatus }), at)
      : undefined;
  }

  /** Starts streams on a node whose tip is `tip`, and waits until they are there too. */
  static async start(node: RpcClient, miner: Miner, tip: BlockRef) {
    const from = { blocks: tip.hash, address: 0, transaction: undefined };
    const watchers = new Watchers(node, miner, from, true);
    try {
      await watchers.#address.expect(miner.payments.map(received));
      await watchers.#transaction.expect([watchers.#confirmedAt(tip.height)]);
      await watchers.#tips?.expect([at(tip)]);
      await eventually(() => watchers.#address.cursor === tip.hash, "the address to catch up");
      await eventually(() => watchers.#blocks.cursor === tip.hash, "the blocks to start");
      return watchers;
    } catch (error) {
      await watchers[Symbol.asyncDispose]();
      throw error;
    }
  }

  /** Starts streams from the cursors that others have reached. */
  static resume(node: RpcClient, miner: Miner, cursors: Cursors) {
    return new Watchers(node, miner, cursors, false);
  }

  cursors(): Cursors {
    return {
      blocks: this.#blocks.cursor,
      address: this.#address.cursor,
      transaction: this.#transaction.cursor,
    };
  }

  /** The names of the streams that have not said `behind` since their statuses were forgotten. */
  #notYetBehind() {
    return this.#all()
      .filter(({ statuses }) => !statuses.some(({ type }) => type === "behind"))
      .map(({ name }) => name);
  }

  forgetStatuses() {
    for (const { statuses } of this.#all()) statuses.length = 0;
  }

  /** Waits until every stream has said that the node is behind, and checks that none said more. */
  async expectBehind() {
    await eventually(() => this.#notYetBehind().length === 0).catch(() => {});
    for (const recorder of this.#all()) await recorder.expect([]);
    assert.deepEqual(this.#notYetBehind(), []);
  }

  /** Checks that the only events since the last check are those of one new block. */
  async expectConnected(payment: Payment) {
    await this.#blocks.expect([`connected ${at(payment)}`]);
    await this.#address.expect([received(payment)]);
    await this.#transaction.expect([this.#confirmedAt(payment.height)]);
    await this.#tips?.expect([at(payment)]);
  }

  /** Checks that the only events since the last check undo the block of `payment`. */
  async expectDisconnected(payment: Payment, parent: BlockRef) {
    await this.#blocks.expect([`disconnected ${at(payment)}`]);
    await this.#address.expect([`reverted ${received(payment)}`]);
    await this.#transaction.expect([this.#confirmedAt(parent.height)]);
    await this.#tips?.expect([at(parent)]);
  }

  /** Checks that the block of `payment` has given way to `rivals`, which hold no payment. */
  async expectReplaced(payment: Payment, rivals: BlockRef[]) {
    const connected = rivals.map((rival) => `connected ${at(rival)}`);
    await this.#blocks.expect([`disconnected ${at(payment)}`, ...connected]);
    await this.#address.expect([`reverted ${received(payment)}`]);
    const heights = [payment.height - 1, ...rivals.map(({ height }) => height)];
    await this.#transaction.expect(heights.map((height) => this.#confirmedAt(height)));
    await this.#tips?.expect([at(rivals.at(-1)!)]);
  }

  async [Symbol.asyncDispose]() {
    await Promise.all(this.#all().map((recorder) => recorder.close()));
  }

  #all() {
    return [this.#blocks, this.#address, this.#transaction, this.#tips].filter((each) => !!each);
  }

  #confirmedAt(tipHeight: number) {
    return `confirmed ${tipHeight - this.#firstPayment.height + 1}`;
  }
}
