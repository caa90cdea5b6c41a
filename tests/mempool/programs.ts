import assert from "node:assert/strict";
import { start } from "../support/cli.ts";
import { eventually, lines } from "../support/helpers.ts";
import { freePort } from "../support/proxies.ts";
import { NEVER, type Scene, startScene } from "./support.ts";

/** Keeps the lines that a program prints, and ends the program on disposal. */
export function follow(child: Deno.ChildProcess) {
  const printed: string[] = [];
  let code: number | undefined;
  const ended = (async () => {
    await child.stdin.close();
    const copy = async (stream: ReadableStream<Uint8Array>) => {
      for await (const line of lines(stream)) printed.push(line);
    };
    await Promise.all([copy(child.stdout), copy(child.stderr)]);
    code = (await child.status).code;
  })();
  return {
    printed,
    exitCode: () => code,
    async [Symbol.asyncDispose]() {
      if (code === undefined) child.kill("SIGKILL");
      await ended;
    },
  };
}

/** A script that only ZMQ can wake. It takes two events, and then closes nothing. */
const scriptOf = (library: string, { regtest }: Scene) => `
  const { connect, watchMempool } = await import(${JSON.stringify(library)});
  const node = await connect({ flags: ${JSON.stringify(regtest.flags)} });
  const stream = watchMempool(node, { existing: false, interval: ${NEVER} });
  await stream.next();
  console.log((await stream.next()).value.type);`;

async function checkWakesAndExits(command: string[], scene: Scene) {
  await using program = follow(start(command));
  let sentAt = 0;
  await eventually(async () => {
    if (Date.now() - sentAt > 250) {
      sentAt = Date.now();
      await scene.fill(1);
    }
    return program.printed.length > 0;
  }, "an event");
  await eventually(() => program.exitCode() !== undefined, "the program to end by itself");
  assert.deepEqual([program.printed, program.exitCode()], [["added"], 0]);
}

/**
 * Checks that ZMQ wakes a script and does not keep it alive, with the publisher on a socket file
 * and on a port. `commandOf` gives the words that run a script, which imports `library`.
 */
export async function checkZmqInScript(library: string, commandOf: (script: string) => string[]) {
  await using scene = await startScene("knots", { coins: 600 });
  const command = commandOf(scriptOf(library, scene));
  await checkWakesAndExits(command, scene);
  await scene.regtest.restart([`-zmqpubsequence=tcp://127.0.0.1:${freePort()}`]);
  await checkWakesAndExits(command, scene);
}
