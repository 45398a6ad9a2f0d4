# An image for Spark on Kubernetes. Spark's own has Python 3.10, which is too old for webmill.
#   docker build -f conf/Dockerfile -t webmill .
# PYTHON and SPARK must be the minor versions of the machine that submits.
# This file has not been built, nor its image run: see docs/guides/cluster.md.
ARG PYTHON=3.11
ARG SPARK=4.1.4

FROM spark:${SPARK}-java17 AS spark

FROM python:${PYTHON}-slim-bookworm
ARG SPARK

# Spark's entry point calls tini, and gosu or nss_wrapper if the pod names another user.
RUN apt-get update \
 && apt-get install -y --no-install-recommends \
      openjdk-17-jre-headless procps tini gosu libnss-wrapper \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --system --uid 185 --no-create-home spark
COPY --from=spark --chown=spark /opt/spark /opt/spark
COPY --from=spark /opt/entrypoint.sh /opt/decom.sh /opt/
ENV SPARK_HOME=/opt/spark

# Spark fetches the submitter's uploads through Hadoop's S3A, which its image lacks.
RUN cd "$SPARK_HOME/jars" \
 && hadoop=$(basename hadoop-client-api-*.jar .jar) \
 && java -cp './*' org.apache.ivy.Main -cache /tmp/ivy -confs default -types jar \
      -dependency org.apache.hadoop hadoop-aws "${hadoop##*-}" \
      -retrieve '[artifact]-[revision].[ext]' \
 && rm -rf /tmp/ivy

COPY pyproject.toml constraints.txt README.md LICENSE /tmp/webmill/
COPY lib /tmp/webmill/lib
RUN cd /tmp/webmill \
 && sed -i -E '/^(pyspark|py4j)==/d' constraints.txt \
 && pip install --no-cache-dir --constraint constraints.txt '.[crawl,hdfs,pdf]' "pyspark==$SPARK" \
 && rm -rf /tmp/webmill /usr/local/lib/python*/site-packages/pyspark/jars

USER 185
WORKDIR /opt/spark/work-dir
ENTRYPOINT ["/opt/entrypoint.sh"]
