// The lock that keeps two processes from using one state file. The state file itself cannot carry
// it, since each save replaces that file. So the lock is on an empty file beside it.

import { errnoOf } from "../../common/errors.ts";
import { remove, tryLock } from "../../runtime/mod.ts";

/** The failures by which a file system says that it has no locks. */
const NO_LOCKS = ["ENOLCK", "ENOSYS", "ENOTSUP", "EOPNOTSUPP"];

/** Whether {@linkcode takeLock} failed because nothing can be locked here. */
export function isLockingUnsupported(error: unknown): boolean {
  return NO_LOCKS.includes(errnoOf(error) ?? "");
}

/**
 * Locks the file at `path`, or gives `undefined` if another process has it. Disposal removes the
 * file. One that a killed process has left is not locked, so it stops nobody.
 */
export async function takeLock(path: string): Promise<Disposable | undefined> {
  while (true) {
    const lock = await tryLock(path);
    if (lock === undefined) return undefined;
    if (lock.isAtPath()) {
      return {
        [Symbol.dispose](): void {
          try {
            if (lock.isAtPath()) remove(path);
          } catch {
            // The file is harmless once it is unlocked.
          }
          lock.release();
        },
      };
    }
    // The last holder removed the file after we opened it, and a lock on that keeps nobody out.
    lock.release();
  }
}
