import { createServer } from 'node:http';
import { createMcpServer } from './server.ts';

const issuer = process.env.ISSUER || 'http://localhost:3000';
const port = Number(process.env.PORT || 8090);
const resource = new URL(process.env.RESOURCE || `http://127.0.0.1:${port}/mcp`);

createServer(createMcpServer(issuer, resource)).listen(port, '127.0.0.1', () => {
  console.log(`The example MCP server is running at ${resource.href}`);
});
