import type { Stream, WatchOptions, WatchStatus } from "../../mod.ts";

/** Reads a stream in the background, and keeps its events, its statuses and its end. */
export function observe<Event>(open: (options: WatchOptions) => Stream<Event>) {
  const events: Event[] = [];
  const statuses: WatchStatus[] = [];
  const stream = open({ onStatus: (status) => statuses.push(status) });
  const ended = (async () => {
    for await (const event of stream) events.push(event);
  })();
  ended.catch(() => {});
  return {
    events,
    statuses,
    ended,
    /** The type of the newest status. */
    get state() {
      return statuses.at(-1)?.type;
    },
    /** The cause that the newest status of trouble gave. */
    get cause() {
      return statuses.findLast((status) => status.type !== "reconnected")?.error;
    },
    /** It throws if the stream has died. */
    async [Symbol.asyncDispose]() {
      await stream.return();
      await ended;
    },
  };
}

export type Observed<Event> = ReturnType<typeof observe<Event>>;

/** Each event as its type and some of its fields. */
export function brief<Event extends { type: string }>(events: Event[], ...keys: (keyof Event)[]) {
  return events.map((event) => [event.type, ...keys.map((key) => event[key])].join(" "));
}
