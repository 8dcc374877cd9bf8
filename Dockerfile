FROM node:24-slim AS build
WORKDIR /source
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY scripts scripts
COPY src src
RUN node scripts/build.js

FROM node:24-slim
WORKDIR /opt/stashling
COPY LICENSE scripts/health-check.cjs ./
COPY bin bin
COPY --from=build /source/dist dist
# The first start writes the code cache, which the image's user would not be allowed to.
RUN ln -s /opt/stashling/bin/stashling.js /usr/local/bin/stashling \
    && stashling run -- true \
    && install -d -o 1000 -g 1000 /data

# The data goes to .stashling in the working directory. STASHLING_DIR would clash with STASHLING_MEMORY.
WORKDIR /data
VOLUME /data
USER 1000:1000
ENV STASHLING_HOST=0.0.0.0 STASHLING_PORT=8079
EXPOSE 8079 6379
HEALTHCHECK --interval=5s --start-period=60s CMD ["node", "/opt/stashling/health-check.cjs"]
ENTRYPOINT ["stashling"]
