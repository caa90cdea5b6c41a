// Asks once for all the streams of a client what may change at any moment, such as the tip.
//
// A stream never gets an answer to a request that was sent before it asked, as that could be older
// than what it knows already. Those that ask while a request is under way share the next one.

import { abortable } from "../../common/async.ts";

interface Question {
  readonly answer: Promise<unknown>;
  /** The signal of the stream that will send it. */
  readonly signal: AbortSignal;
}

/** The questions of one client. Of each, one request is under way and one is waiting, at most. */
export class SharedQuestions {
  readonly #unsent = new Map<string, Question>();
  readonly #underWay = new Map<string, Promise<unknown>>();

  /** Gives what `send` gives, or the `send` of another stream that has the same `key`. */
  async ask<T>(key: string, signal: AbortSignal, send: () => Promise<T>): Promise<T> {
    while (true) {
      const question = this.#unsent.get(key) ??
        { answer: this.#sendInTurn(key, signal, send), signal };
      this.#unsent.set(key, question);
      try {
        return await abortable(question.answer, signal) as T;
      } catch (error) {
        // If the stream that was to send it has given up, another takes its place.
        if (signal.aborted || !question.signal.aborted) throw error;
      }
    }
  }

  async #sendInTurn<T>(key: string, signal: AbortSignal, send: () => Promise<T>): Promise<T> {
    try {
      await abortable(Promise.allSettled([this.#underWay.get(key)]), signal);
    } finally {
      this.#unsent.delete(key);
    }
    const answer = abortable(send(), signal);
    this.#underWay.set(key, answer);
    try {
      return await answer;
    } finally {
      if (this.#underWay.get(key) === answer) this.#underWay.delete(key);
    }
  }
}
