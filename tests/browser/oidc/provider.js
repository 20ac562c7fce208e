// An OpenID provider on a free loopback port. Its development form takes any password, and the name is the subject.
// It prints its address, and then reads the hub's redirect URI from standard input, since each needs the other's port.
import { once } from "node:events";
import { createServer } from "node:http";
import { createInterface } from "node:readline";
import Provider from "oidc-provider";

const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
// The hub is at 127.0.0.1, so this name makes the provider another site, as it is in real use.
const issuer = `http://localhost:${server.address().port}`;
console.log(issuer);

const [redirectUri] = await once(createInterface({ input: process.stdin }), "line");
const provider = new Provider(issuer, {
  clients: [{ client_id: "fairway", client_secret: process.argv[2], redirect_uris: [redirectUri] }],
  pkce: { required: () => true },
});
server.on("request", provider.callback());
console.log("ready");
