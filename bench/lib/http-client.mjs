// One keep-alive JSON connection. Every driver uses it, so client overhead is the same for all.
import { Agent, request } from "node:http";

export function httpClient(baseUrl, defaultHeaders = {}) {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });

  const send = (method, path, body, contentType = "application/json") =>
    new Promise((resolve, reject) => {
      const headers = { ...defaultHeaders, accept: "application/json", "content-type": contentType };
      const outgoing = request(baseUrl + path, { method, agent, headers }, (response) => {
        const chunks = [];
        response.on("data", (chunk) => chunks.push(chunk)).on("error", reject);
        response.on("end", () => {
          const text = Buffer.concat(chunks).toString();
          if (response.statusCode < 300) resolve(text);
          else reject(new Error(`${method} ${path}: HTTP ${response.statusCode} ${text}`));
        });
      });
      outgoing.on("error", reject).end(body);
    }).then(JSON.parse);

  return {
    get: (path) => send("GET", path),
    post: (path, value) => send("POST", path, JSON.stringify(value)),
    put: (path, value) => send("PUT", path, JSON.stringify(value)),
    close: () => agent.destroy(),
  };
}
