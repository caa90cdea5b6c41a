import assert from "node:assert/strict";
import { btc, btcAsPlainUser } from "../support/cli.ts";
import { testOnNodes } from "../support/nodes.ts";
import { freePort } from "../support/proxies.ts";

testOnNodes(["knots", "31.99"], "btc doctor", async (regtest, name, t) => {
  const conf = (text: string) => Deno.writeTextFileSync(`${regtest.datadir}/doctor.conf`, text);
  const args = ["doctor", `-datadir=${regtest.datadir}`, "-conf=doctor.conf"];
  const expectFault = ({ code, stdout }: { code: number; stdout: string }, message: RegExp) => {
    assert.match(stdout, message);
    assert.equal(code, 1);
  };

  await t.step("says what it found and why, what answered, and the matching client", async () => {
    conf(`regtest=1\n[regtest]\nrpcport=${regtest.port}`);
    const { code, stdout } = await btc(args);
    assert.equal(code, 0, stdout);
    assert.match(
      stdout,
      /network +regtest \(from line 1 of .*doctor.conf\)[^]*address .*\(from line 3 of[^]*login +the cookie /,
    );
    assert.match(
      stdout,
      name === "knots" ? /Knots.* answered[^]*btc\/v29/ : /btc\/v32[^]*layout 32: mining, rpc/,
    );
    assert.match(stdout, /routes +blocks by getblock 0;.* addresses by getdescriptoractivity\n/);
    assert.match(stdout, /faster +-rest on the node.*\n.*faster +-blockfilterindex/);
    assert.ok(!stdout.includes(Deno.readTextFileSync(regtest.cookieFile).split(":")[1]));
  });

  await t.step("names an unreadable cookie", async () => {
    Deno.chmodSync(regtest.cookieFile, 0);
    expectFault(
      await btcAsPlainUser(args),
      /fault login +the cookie is unreadable.*rpccookieperms/,
    );
    Deno.chmodSync(regtest.cookieFile, 0o600);
  });

  await t.step("names a wrong network", async () => {
    conf(`signet=1\n[signet]\nrpcport=${regtest.port}`);
    expectFault(await btc(args), /wrong network: .* runs on regtest, not signet. Use -regtest/);
  });

  await t.step("names an rpcport outside its section", async () => {
    // The closed port of rpcconnect takes the place of the default one, where a node may run.
    conf(`regtest=1\nrpcconnect=127.0.0.1:${freePort()}\nrpcport=${regtest.port}`);
    expectFault(
      await btc(args),
      /rpcport on line 3 of .* is outside its section.* under \[regtest\]/,
    );
  });

  await t.step("names a stopped node", async () => {
    conf(`regtest=1\n[regtest]\nrpcport=${regtest.port}`);
    await regtest.stop();
    expectFault(await btc(args), /the node is stopped.*bitcoind -regtest/);
  });

  await t.step("names a stale socket", async () => {
    const listener = Deno.listen({ transport: "unix", path: `${regtest.datadir}/live.sock` });
    Deno.renameSync(`${regtest.datadir}/live.sock`, regtest.socket);
    listener.close();
    expectFault(await btc([...args, "--ipc", "node.sock"]), /fault socket .*it is stale/);
    assert.match((await btc(args)).stdout, /socket .*it is stale/);
  });
}, { needs: ["modes"] });
