# Build from the project's root:  docker build -f docker/Dockerfile -t bendz .
ARG BASE=debian:trixie-slim
FROM ${BASE}

# Debian packages are held to their upstream versions, so that security updates still arrive.
RUN apt-get update \
 && apt-get install -y --no-install-recommends \
      'python3-venv=3.13.*' 'python3-dev=3.13.*' 'gcc=4:14.*' 'libc6-dev=2.41*' 'libgomp1=14.*' \
      'libglu1-mesa=9.0.*' 'libgl1=1.7.*' 'libxcursor1=1:1.2.*' 'libxft2=2.3.*' 'libxinerama1=2:1.1.*' \
      'libxrender1=1:0.9.*' ca-certificates \
 && rm -rf /var/lib/apt/lists/*

ENV PATH=/opt/bendz/bin:$PATH BENDZ_CACHE=/opt/bendz/forms LANG=C.UTF-8

COPY pyproject.toml requirements.txt README.md /src/
COPY bendz_fem /src/bendz_fem
COPY geometries /src/geometries
COPY docker/compile_forms.py /src/
RUN python3 -m venv /opt/bendz \
 && pip install --no-cache-dir -c /src/requirements.txt '/src[notebooks]' \
 && python /src/compile_forms.py \
 && chmod -R a+rX /opt/bendz/forms \
 && rm -rf /src
COPY notebooks /opt/notebooks

# Any user id may run the image, so that what it writes in a mounted folder belongs to the caller.
RUN useradd --uid 1000 --no-create-home bendz && install -d -m 1777 /home/bendz /data
ENV HOME=/home/bendz
USER 1000
WORKDIR /data
ENTRYPOINT ["bendz"]
CMD ["--help"]
