// The loop of every `btc watch` command: it prints an event, and then saves the position.

import { BtcError } from "../../common/errors.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { stdout } from "../../runtime/mod.ts";
import type { WalkOptions } from "../../watch/mod.ts";
import type { Invocation } from "../command.ts";
import { openConnection } from "../connection.ts";
import { outputWritten, print, printJson, roomForOutput, warn } from "../output.ts";
import { parseCount, parseFrom, parseUntil, type SharedFlags } from "./flags.ts";
import type { Goal } from "./goal.ts";
import { ProgressBar } from "./progress.ts";
import { StateFile } from "./state.ts";
import { StatusPrinter } from "./status.ts";

/**
 * Within so many blocks of the tip, each save waits for the disk. Doing that for every block would
 * make catching up several times slower.
 */
const DURABLE_DEPTH = 100;

/** What one `btc watch` command watches, and how it prints that. */
export interface Subject<Event> {
  /** Names the stream in its state file. */
  name: string;
  /** Whether it may also resume from the state file of a stream with another name. */
  continues?(stream: string): boolean;
  open(node: RpcClient, options: WalkOptions): AsyncIterable<Event>;
  /** The event as a line for people. */
  format(event: Event): string;
  /** The event as `--json` prints it, where that is not the event itself. */
  toJson?(event: Event): object;
  /** What the command waits for, if anything. */
  goal?: Goal<Event>;
}

/** Prints the events of `subject` until the flags, a signal or an error end that. */
export async function runWatch<Event extends object>(
  invocation: Omit<Invocation, "flags"> & { flags: SharedFlags },
  subject: Subject<Event>,
): Promise<void> {
  const { flags, connection, signal } = invocation;
  const count = parseCount("count", flags.count) ?? Infinity;
  const from = parseFrom(flags.from);
  const until = parseUntil(flags.until);
  using state = flags.state === undefined
    ? undefined
    : await StateFile.open(flags.state, subject.name);
  const saved = state?.load(subject.continues);
  let start = saved?.cursor ?? from;
  if (subject.goal && typeof start === "string") start = subject.goal.resumeFrom(start);

  await using node = await openConnection(connection, signal);
  using bar = new ProgressBar();
  using statuses = new StatusPrinter((line) => {
    bar.clear();
    warn(line);
  });
  let isNearTip = true;
  let network = saved?.network;
  const events = subject.open(node, {
    signal,
    from: start,
    until,
    network,
    onStatus: (status) => statuses.report(status),
    onProgress(progress): void {
      network = progress.network ?? network;
      // The goal may have changed the saved cursor, and that change must not be stored.
      const isSavedPlace = saved !== undefined && progress.cursor === start;
      if (!isSavedPlace) state?.save({ cursor: progress.cursor, network }, isNearTip);
      isNearTip = progress.tipHeight - progress.height <= DURABLE_DEPTH;
      bar.update(progress);
    },
  });

  let printed = 0;
  for await (const event of events) {
    if (stdout.isTerminal()) bar.clear();
    if (flags.json) printJson(subject.toJson?.(event) ?? event);
    else print(subject.format(event));
    if (state) {
      // A position that was saved before its event is out would lose that event in a crash.
      await outputWritten();
      if ("cursor" in event) state.save({ cursor: event.cursor as string, network }, isNearTip);
    } else {
      await roomForOutput();
    }
    printed++;
    if (subject.goal?.isReachedBy(event) || printed === count) return;
  }
  if (subject.goal) throw new BtcError(subject.goal.missed);
}
