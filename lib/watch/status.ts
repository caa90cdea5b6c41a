// What a stream tells `onStatus`, and when.

import type { BehindError } from "../sources/failures.ts";

/** Why a stream cannot advance, or that it can again. */
export type WatchStatus =
  | {
    /** A request has failed, and the stream will make it again. */
    type: "reconnecting";
    /** What failed. */
    error: Error;
    /** The count of failures in a row. */
    attempt: number;
    /** The milliseconds until the next try. */
    delay: number;
  }
  | {
    /** The node answers, but it does not yet have what the stream needs. */
    type: "behind";
    /** What the node lacks. */
    error: Error;
    /** The count of these reports in a row. */
    attempt: number;
    /** The milliseconds until the stream looks again. */
    delay: number;
    /** The height of the node's tip. */
    tipHeight: number;
    /** The height that the stream waits for, if it knows one. */
    neededHeight?: number;
  }
  | {
    /** A request has had no reply for 30 seconds, and the stream still waits for it. */
    type: "stalled";
    /** Names the request. */
    error: Error;
    /** The count of these reports in a row. */
    attempt: number;
    /** It is always 0. */
    delay: number;
  }
  | {
    /** The trouble is over, and the stream goes on where it stopped. */
    type: "reconnected";
  };

/** The parts of a stream that may each be waiting for the node to catch up. */
export type LagTopic = "tip" | "blocks" | "headers" | "mempool" | "older blocks";

/** A healthy node lags for a moment at every block, so a lag is reported only after this long. */
const QUIET_MS: Record<LagTopic, number> = {
  tip: 250,
  blocks: 250,
  headers: 5000,
  mempool: 5000,
  "older blocks": 250,
};

/** A lag that lasts is reported again this often. */
const REPEAT_MS = 5000;

const FIRST_LAG_DELAY_MS = 100;
const LONGEST_LAG_DELAY_MS = 1000;

interface Lag {
  /** The times that the stream has looked. */
  looks: number;
  reports: number;
  nextReportAt: number;
}

/** Turns the troubles of a stream's requests, which may overlap, into one sequence of statuses. */
export class StatusReporter {
  readonly #emit: (status: WatchStatus) => void;
  /** The requests that are in trouble. The first one speaks for all. */
  readonly #troubled = new Set<object>();
  readonly #lags = new Map<LagTopic, Lag>();
  #hasReportedTrouble = false;

  constructor(emit: (status: WatchStatus) => void) {
    this.#emit = emit;
  }

  /** Notes that a request has failed or stalled. */
  requestTroubled(request: object, status: WatchStatus): void {
    this.#troubled.add(request);
    const [first] = this.#troubled;
    if (first === request) this.#report(status);
  }

  /** Notes that a request has its answer. */
  requestAnswered(request: object): void {
    if (this.#troubled.delete(request)) {
      // If the node is still behind, the user should hear that next.
      for (const lag of this.#lags.values()) {
        if (lag.reports > 0) lag.nextReportAt = 0;
      }
    }
    this.#reportIfRecovered();
  }

  /** Notes that a request is not made again. A stream outlives one that `add` has made. */
  requestGivenUp(request: object): void {
    this.#troubled.delete(request);
  }

  /** Notes that the node is behind, and gives the milliseconds to wait before looking again. */
  lagSeen(topic: LagTopic, error: BehindError, tipHeight: number): number {
    const now = performance.now();
    const lag = this.#lags.get(topic) ??
      { looks: 0, reports: 0, nextReportAt: now + QUIET_MS[topic] };
    this.#lags.set(topic, lag);
    // Most often a block has just come between two answers, so the second look follows at once.
    const backOff = Math.min(FIRST_LAG_DELAY_MS * 2 ** (lag.looks - 1), LONGEST_LAG_DELAY_MS);
    const delay = lag.looks === 0 ? 0 : backOff;
    lag.looks++;
    if (now >= lag.nextReportAt) {
      lag.reports++;
      lag.nextReportAt = now + REPEAT_MS;
      const { neededHeight } = error;
      this.#report({ type: "behind", error, attempt: lag.reports, delay, tipHeight, neededHeight });
    }
    return delay;
  }

  /** Notes that the node is no longer behind in this respect. */
  lagEnded(topic: LagTopic): void {
    if (this.#lags.delete(topic)) this.#reportIfRecovered();
  }

  #report(status: WatchStatus): void {
    this.#hasReportedTrouble = true;
    this.#emit(status);
  }

  #reportIfRecovered(): void {
    const isBehind = [...this.#lags.values()].some(({ reports }) => reports > 0);
    if (!this.#hasReportedTrouble || this.#troubled.size > 0 || isBehind) return;
    this.#hasReportedTrouble = false;
    this.#emit({ type: "reconnected" });
  }
}
