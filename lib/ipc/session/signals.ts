import { onSignal, raise } from "../../runtime/mod.ts";
import type { Session } from "./session.ts";

const guarded = new Set<Session>();
let stopListening: (() => void)[] = [];

function unguard(session: Session): void {
  guarded.delete(session);
  if (guarded.size === 0) stopListening.splice(0).forEach((stop) => stop());
}

/**
 * Closes `session` in good order on Ctrl-C or SIGTERM, and then lets the signal take its course.
 */
export function closeOnSignal(session: Session): void {
  if (guarded.size === 0) {
    stopListening = (["SIGINT", "SIGTERM"] as const).map((signal) =>
      onSignal(signal, async () => {
        await Promise.all([...guarded].map((each) => each.close()));
        guarded.forEach(unguard);
        raise(signal);
      })
    );
  }
  guarded.add(session);
  session.closed.then(() => unguard(session));
}
