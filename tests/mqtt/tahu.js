// Eclipse Tahu's codec. Reads {"decode": [hex, ...]} or {"encode": payload}, and prints JSON.
const tahu = require("sparkplug-payload").get("spBv1.0");

const request = JSON.parse(require("fs").readFileSync(0, "utf8"));
const result = request.encode
  ? Buffer.from(tahu.encodePayload(request.encode)).toString("hex")
  : request.decode.map((hex) => tahu.decodePayload(Buffer.from(hex, "hex")));
const isLong = (value) => value && typeof value.toNumber === "function";
console.log(JSON.stringify(result, (_, value) => (isLong(value) ? value.toNumber() : value)));
