# Untested: see docs/installing.md. The image holds no MongoDB or Redis, so give it their URLs.
FROM node:24-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build

FROM node:24-slim
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/bin bin
COPY --from=build /app/proto proto
COPY --from=build /app/dist dist
RUN chmod +x bin/hookwright.js && ln -s /app/bin/hookwright.js /usr/local/bin/hookwright
ENV NODE_ENV=production HOOKWRIGHT_HOST=0.0.0.0 HOOKWRIGHT_PORT=8080
USER node
EXPOSE 8080
HEALTHCHECK --interval=10s --start-period=30s CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.HOOKWRIGHT_PORT}/readyz`).then((reply) => process.exit(reply.ok ? 0 : 1))"]
ENTRYPOINT ["hookwright"]
CMD ["serve"]
