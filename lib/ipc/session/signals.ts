// Ctrl-C would end the process in mid-call, which aborts a fragile node. So sessions close first.

import { onSignal, raise } from "../../runtime/mod.ts";
import type { Session } from "./session.ts";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;

const guarded = new Set<Session>();
/** Each removes the listener of one signal. There are listeners only while a session is guarded. */
let listenerRemovers: (() => void)[] = [];

function unguard(session: Session): void {
  guarded.delete(session);
  if (guarded.size > 0) return;
  for (const removeListener of listenerRemovers) removeListener();
  listenerRemovers = [];
}

async function closeAllAndRaise(signal: typeof SIGNALS[number]): Promise<void> {
  await Promise.all([...guarded].map((session) => session.close()));
  for (const session of guarded) unguard(session);
  raise(signal);
}

/** Closes `session` in good order on Ctrl-C or SIGTERM, and then lets the signal take effect. */
export function closeOnSignal(session: Session): void {
  if (guarded.size === 0) {
    listenerRemovers = SIGNALS.map((signal) => onSignal(signal, () => closeAllAndRaise(signal)));
  }
  guarded.add(session);
  session.closed.then(() => unguard(session));
}
