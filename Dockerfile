FROM node:22-bookworm AS build
WORKDIR /app
COPY . .
# The install also builds dist/. The full image has the compiler that better-sqlite3 may need.
RUN npm ci && npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json /app/schema.graphql ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/prisma/migrations prisma/migrations
COPY --from=build /app/dist dist
RUN chmod +x dist/cli/main.js && ln -s /app/dist/cli/main.js /usr/local/bin/tidemark \
  && install -d -o node -g node /data
ENV NODE_ENV=production TIDEMARK_HOST=0.0.0.0 TIDEMARK_DATA=/data
USER node
VOLUME /data
EXPOSE 4000
HEALTHCHECK --interval=10s --start-period=30s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:4000/health').then((answer) => process.exit(answer.ok ? 0 : 1))"]
ENTRYPOINT ["tidemark"]
CMD ["serve"]
