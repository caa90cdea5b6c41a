// The loop of every `btc watch` command: it prints an event, and then saves the position.

import { connect } from "../../node/connect.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { stdout } from "../../runtime/mod.ts";
import type { Stream, WalkOptions } from "../../watch/mod.ts";
import type { Invocation } from "../command.ts";
import {
  outputWritten,
  print,
  printJson,
  roomForOutput,
  warn,
  writeInBackground,
} from "../output.ts";
import { parseCount, parseFrom, type SharedFlags } from "./flags.ts";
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
  open(node: RpcClient, options: WalkOptions): Stream<Event>;
  /** The event as a line for people. */
  format(event: Event): string;
  /** Whether this is the event that the command waits for. */
  isGoal?(event: Event): boolean;
}

/** Prints the events of `subject` until the flags, a signal or an error end that. */
export async function runWatch<Event extends object>(
  invocation: Omit<Invocation, "flags"> & { flags: SharedFlags },
  subject: Subject<Event>,
): Promise<void> {
  const { flags, connection } = invocation;
  const signal = writeInBackground(invocation.signal);
  const count = parseCount("count", flags.count) ?? Infinity;
  const from = parseFrom(flags.from);
  using state = flags.state === undefined
    ? undefined
    : await StateFile.open(flags.state, subject.name);
  const saved = state?.load();

  await using node = await connect({ ...connection, signal });
  using bar = new ProgressBar();
  using statuses = new StatusPrinter((line) => {
    bar.clear();
    warn(line);
  });
  let isNearTip = true;
  const events = subject.open(node, {
    signal,
    from: saved ?? from,
    onStatus: (status) => statuses.report(status),
    onProgress(progress): void {
      state?.save(progress.cursor, isNearTip);
      isNearTip = progress.tipHeight - progress.height <= DURABLE_DEPTH;
      bar.update(progress);
    },
  });

  let printed = 0;
  for await (const event of events) {
    if (stdout.isTerminal()) bar.clear();
    if (flags.json) printJson(event);
    else print(subject.format(event));
    if (state) {
      // A position that was saved before its event is out would lose that event in a crash.
      await outputWritten();
      if ("cursor" in event) state.save(event.cursor as string, isNearTip);
    } else {
      await roomForOutput();
    }
    printed++;
    if (printed === count || subject.isGoal?.(event)) return;
  }
}
