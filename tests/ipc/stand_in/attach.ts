// Gives a node that has no IPC socket the stand-in's, which then shares the node's life.

import type { RegtestNode } from "../../../lib/testing/mod.ts";
import { delay } from "../../support/helpers.ts";
import { Backend } from "./backend.ts";
import { StandInServer } from "./server.ts";

/** A node writes this early in its start-up, just before it binds its socket. */
const FIRST_LOG_LINE = / version v\d/;

/**
 * Serves Chain on `regtest.socket`, through every stop, kill and restart. Closing the node throws
 * if a client did what makes the real Chain node abort.
 */
export async function attachStandIn(regtest: RegtestNode, startedAt: Date) {
  const folder = `${regtest.datadir}/regtest`;
  const crashes: string[] = [];
  let server: StandInServer | undefined;
  const own = {
    stop: regtest.stop.bind(regtest),
    kill: regtest.kill.bind(regtest),
    restart: regtest.restart.bind(regtest),
    close: regtest.close.bind(regtest),
  };

  function readLog() {
    try {
      return Deno.readTextFileSync(`${folder}/debug.log`);
    } catch {
      return "";
    }
  }

  async function bind(boundAt: Date) {
    const bound = new StandInServer(new Backend(regtest.client), (reason) => crashes.push(reason));
    server = bound;
    // A listener removes its file on closing, but that of a node stays. So the file is renamed.
    await bound.listen(`${folder}/new.sock`);
    Deno.utimeSync(`${folder}/new.sock`, boundAt, boundAt);
    Deno.renameSync(`${folder}/new.sock`, regtest.socket);
    regtest.exited.then(() => bound.close());
    return bound;
  }

  regtest.stop = async () => {
    await server?.beginToStop();
    await server?.close();
    await own.stop();
  };

  regtest.kill = async () => {
    await Promise.all([server?.close(), own.kill()]);
  };

  regtest.restart = async (args) => {
    await regtest.stop();
    const restartedAt = new Date();
    const logged = readLog().length;
    let isSettled = false;
    const restarted = own.restart(args).finally(() => isSettled = true);
    restarted.catch(() => {});
    while (!isSettled && !FIRST_LOG_LINE.test(readLog().slice(logged))) await delay(5);
    if (isSettled) await restarted;
    const bound = await bind(restartedAt);
    await restarted;
    bound.isLoaded = true;
  };

  regtest.close = async () => {
    await server?.close();
    await own.close();
    const [crash] = crashes.splice(0);
    if (crash) throw new Error(`The real Chain node would have aborted in ${crash}`);
  };

  const first = await bind(startedAt);
  first.isLoaded = true;
}
