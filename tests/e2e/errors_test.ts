import assert from "node:assert/strict";
import { btc } from "../support/cli.ts";
import { testOnNodes } from "../support/nodes.ts";

testOnNodes(
  ["knots"],
  "no node, a wrong password, a missing socket and a broken spec each give one line",
  async (regtest) => {
    const { flags, datadir } = regtest;
    Deno.writeTextFileSync(`${datadir}/broken.json`, "{");
    const expectOneLine = async (args: string[], message: RegExp) => {
      const { code, stdout, stderr } = await btc(args);
      assert.deepEqual([code, stdout, stderr.split("\n").length], [1, "", 2], stderr);
      assert.match(stderr, message);
    };
    await expectOneLine(
      ["codegen", `${datadir}/broken.json`],
      /broken.json: it is cut off at line 1/,
    );
    const commands = [["call"], ["watch", "tips"], ["spec", "export"]];
    const run = (
      command: string[],
      ...more: string[]
    ) => [...command, ...flags, ...more, ...command.length === 1 ? ["uptime"] : []];
    for (const command of commands) {
      await expectOneLine(run(command, "-rpcpassword=wrong"), /wrong user or password/);
      await expectOneLine(
        run(command, "--ipc", "node.sock"),
        /regtest\/node.sock: it does not exist/,
      );
    }
    await regtest.stop();
    for (const command of commands) {
      await expectOneLine(
        run(command),
        /connection refused. Is the node running/,
      );
    }
  },
);
