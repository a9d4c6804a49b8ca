# A sweep on Kubernetes, with KubeRay 1.6 or later. Workers grow from none as the backlog asks,
# and the cluster ends with the sweep. The results stay on the volume claim.
#
# Build the image from the Dockerfile beside this file, put its name in both places below, and:
#   kubectl apply -f kuberay.yaml
# To resume, delete the RayJob alone (kubectl delete rayjob aco-ray) and apply this file again.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: aco-ray-results
spec:
  accessModes: [ReadWriteOnce] # only the head writes
  resources:
    requests:
      storage: 10Gi
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: aco-ray
spec:
  entrypoint: aco-ray -m experiment=fab_grid out=/results/fab_grid ray.address=auto ray.threads=1
  backoffLimit: 3 # each retry has a new cluster, and resumes the sweep
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    enableInTreeAutoscaling: true
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        num-cpus: "0" # the head's cores are for the driver
      template:
        spec:
          securityContext:
            fsGroup: 100 # lets the image's user write to the volume
          containers:
            - name: head
              image: registry.example.com/aco-ray:latest
              resources:
                limits: { cpu: "2", memory: 8Gi }
              volumeMounts:
                - { name: results, mountPath: /results }
          volumes:
            - name: results
              persistentVolumeClaim:
                claimName: aco-ray-results
    workerGroupSpecs:
      - groupName: workers
        replicas: 0
        minReplicas: 0
        maxReplicas: 16
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: registry.example.com/aco-ray:latest
                resources:
                  limits: { cpu: "8", memory: 8Gi }
