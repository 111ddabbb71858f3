# From the root of the checkout: docker build -f deploy/Dockerfile -t portico .
FROM node:24-slim AS build
WORKDIR /app
COPY . .
RUN npm run build \
  && npm prune --omit=dev --ignore-scripts \
  && rm -rf node_modules/node-linux-* node_modules/.bin/node

FROM node:24-slim
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/bin bin
COPY --from=build /app/config config
COPY --from=build /app/dist dist
COPY --from=build /app/views views
RUN ln -s /app/bin/portico.js /usr/local/bin/portico && install -d -o node -g node -m 700 /data
ENV NODE_ENV=production PORTICO_HOST=0.0.0.0 PORTICO_DATA_DIR=/data
USER node
VOLUME /data
EXPOSE 3000
HEALTHCHECK CMD ["node", "-e", "fetch('http://127.0.0.1:3000/readyz').then((answer) => process.exit(answer.ok ? 0 : 1))"]
ENTRYPOINT ["portico"]
CMD ["serve"]
